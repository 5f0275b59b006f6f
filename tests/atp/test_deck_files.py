"""Includes, variables, refusals, the places of errors, and damaged decks."""

import random
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gridsim
from gridsim.errors import GridsimError

DECKS = Path(__file__).parents[2] / "experiments/decks"
SHORT = {"simulation.duration_s": 0.002}
DIVIDER = """\
KARD  2  2  2  3  3
KARG  1 -1  3 -1  2
KBEG  3  9 27  3  9
KEND  8 14 32  8 14
KTEX  1  1  0  1  1
/BRANCH
C comments do not count
  FROM__INNER_            OHMS__
  INNER_TO____                1.
$EOF
ARG, FROM__, TO____, OHMS__
"""


def refusal(path, *arguments, **options):
    with pytest.raises(GridsimError) as caught:
        gridsim.simulate_deck(path, *arguments, **options)
    return str(caught.value)


def test_a_module_is_found_by_name_and_takes_names_numbers_and_inner_nodes(cards, tmp_path):
    (tmp_path / "Divider.LIB").write_text(DIVIDER)
    branches = [
        r"$INCLUDE, C:\My Work\divider.lib, A#####, B $$",
        "  , 2.",
        "$INCLUDE divider B ###### 6.",
    ]
    lines = ["BEGIN NEW DATA CASE", "1.E-3,.01", "1,1", "/SOURCE", cards.source(11, "A", 10.0)]
    lines += ["/BRANCH", *branches, "/OUTPUT", "  B", "BLANK BRANCH", *["BLANK"] * 4]
    (path := tmp_path / "a.atp").write_text("\n".join(lines))
    assert gridsim.simulate_deck(path)[0].record["v:B"][-1] == pytest.approx(7.0)


def test_missing_and_looping_includes_give_their_place(cards, tmp_path):
    path = cards.write(["$INCLUDE, one.lib"])
    assert refusal(path).startswith(f"{path}, line 4, column 11: the file to include, 'ONE.LIB'")
    (tmp_path / "one.lib").write_text("$INCLUDE, two.lib")
    (tmp_path / "two.lib").write_text("C\n$INCLUDE,one.lib")
    assert "two.lib, line 2, column 10: the includes form a loop" in refusal(path)


def test_includes_stay_in_the_folder_and_are_never_quoted(cards, tmp_path):
    cards.folder = folder = tmp_path / "decks"
    folder.mkdir()
    for file in (tmp_path / "outside.lib", folder / ".hidden"):
        file.write_text(cards.branch("A", "", 1.0))
    (folder / "link.lib").symlink_to(tmp_path / "outside.lib")
    for name in ("../outside.lib", tmp_path / "outside.lib", "link.lib", ".hidden"):
        assert "not in the deck's folder" in refusal(cards.write([f"$INCLUDE, {name}"]))
    for text in ("SECRET", "  SECRETSECRETSECRETSECRET", "$SECRET", "/SECRET", "$INCLUDE SECRET"):
        (folder / "notes.txt").write_text(text)
        for place in (
            {"branches": ["$INCLUDE, notes.txt"]},
            {"branches": [], "requests": ["$INCLUDE, notes.txt"]},
        ):
            message = refusal(cards.write(**place))
            assert "notes.txt, line 1" in message and "SECRET" not in message


def test_sizes_past_the_limits_are_refused(cards, tmp_path):
    for level in range(12):
        (tmp_path / f"{level}.lib").write_text(f"$INCLUDE, {level + 1}.lib\n" * 9)
    (tmp_path / "12.lib").write_text("C\n")
    assert "limit of 500,000 cards" in refusal(cards.write(["$INCLUDE, 0.lib"]))
    load = [cards.branch("A", "", 1.0)]
    assert "at most 200,000,000 steps" in refusal(cards.write(load, step=1e-9, end=100.0))
    assert "values in memory" in refusal(cards.write(load, step=1e-6, end=150.0))
    assert "frequencies" in refusal(cards.write(load, requests=["FREQUENCY SCAN, 1., 1., 1.E9"]))
    assert "travel times" in refusal(
        cards.write([cards.branch("A", "B", "", 1.0, 1e3, code=-1, tail="       2")])
    )


@pytest.mark.parametrize(
    ("card", "column"),
    [
        ("  A     B                   10.25", 33),
        ("  A     B                    1.E-3", 30),
        ("  A     B                      1.            5.", 46),
        ("  A     B                 1.  2.", 27),
        ("   A    B                     1.", 3),
        ("  A      LONGER               1.", 15),
        ("  A\tB\t1.", 4),
        ("  A     B                    1,5", 1),
    ],
)
def test_a_shifted_column_gives_its_place(cards, card, column):
    path = cards.write([cards.branch("A", "", 1.0), card])
    assert refusal(path).startswith(f"{path}, line 5, column {column}: ")


def test_everything_that_is_not_run_is_listed_at_once(cards):
    controls = [
        "TACS HYBRID",
        "98FIRE    = TIMEX .GT. 0.01",
        "BLANK",
        "MODELS",
        "MODEL m",
        "ENDMODELS",
    ]
    branches = [
        cards.branch("A", "", 1.0),
        cards.branch("A", "", "8888.", code=96),
        *cards.table((1.0, 1.0)),
    ]
    path = cards.write(
        [*controls, *branches, "  USE AB"],
        [cards.switch("A", "B", code=13, master="      FIRE")],
        ["60B", cards.source(15, "A", 1e4, 4e-6, 1e-5, 5.0), "19", " 1", "BLANK", " 3 1", "BLANK"],
    )
    listed = dict(re.findall(r"^  (.*): .*, lines? (.*)$", refusal(path), re.MULTILINE))
    assert listed == {
        "TACS": "5",
        "MODELS": "8",
        "type-96 hysteretic inductor": "11",
        "USE AB": "14",
        "type-13 switch controlled by TACS": "16",
        "type-60 source controlled by TACS": "18",
        "type-15 surge of Heidler's form, or with a rising exponent": "19",
        "type-19 universal machine": "20",
    }


def test_variables_cases_and_disabled_cards(cards):
    variables = ["$PARAMETER", "HALF=1.5 $$", "OHMS__=2*HALF+SQRT(4.)", "BLANK"]
    branches = [
        cards.branch("A", "", "OHMS__", out=1),
        "$DISABLE",
        cards.branch("A", "", 1.0, out=1),
        "$ENABLE",
    ]
    path = cards.write(branches, [], [cards.source(11, "A", 10.0)], ["  A"], requests=variables)
    path.write_text(path.read_text() + path.read_text().replace("1.5", "4."))

    def amperes(*arguments, **options):
        return gridsim.simulate_deck(path, *arguments, **options)[0].record.analog[1:, -1]

    assert_allclose([amperes(), amperes({"half": 3}), amperes(case=2)], [[2], [1.25], [1]])
    assert "Did you mean HALF?" in refusal(path, {"halv": 3})
    assert "no case 3" in refusal(path, case=3)


@pytest.mark.parametrize(("requests", "every"), [([], 5), (["ALLOW EVEN PLOT FREQUENCY"], 4)])
def test_iplot_thins_the_samples_and_is_made_odd(cards, requests, every):
    parts = [cards.branch("A", "", 1.0)], [], [cards.source(12, "A", 1.0, "", 1.0)]
    record = cards.run(*parts, step=1e-6, requests=requests, counts=["       1       4"])
    assert_allclose(record["v:A"], np.arange(0, 20_001, every) * 1e-6)
    assert_allclose(record.time_s, record["v:A"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_deck_saved_on_windows_gives_the_same_run(tmp_path, encoding):
    text = "c H\xf8idalen\n" + (DECKS / "fault_clearing.atp").read_text().lower() + "\x1a"
    (tmp_path / "a.atp").write_text(text, encoding, newline="\r\n")
    ours, saved = (
        gridsim.simulate_deck(p, SHORT)[0]
        for p in (DECKS / "fault_clearing.atp", tmp_path / "a.atp")
    )
    assert_array_equal(saved.record.analog, ours.record.analog)


def _short_run(path, duration_s=0.045):
    shots = {"campaign.cases": 1} if "statistical" in path.name else {}
    return gridsim.simulate_deck(path, {"simulation.duration_s": duration_s} | shots)[0].record


@pytest.mark.parametrize("name", ["fault_clearing.atp", "statistical_closing.atp"])
def test_no_shifted_or_parted_card_changes_a_result_in_silence(tmp_path, name):
    lines, path = (DECKS / name).read_text().splitlines(), tmp_path / name
    expected, refused = _short_run(DECKS / name, 0.12), 0
    for k, line in enumerate(lines):
        for changed in (f" {line}", line[1:], f"\n{line}"):
            path.write_text("\n".join([*lines[:k], changed, *lines[k + 1 :]]))
            try:
                record = _short_run(path, 0.12)
            except GridsimError as error:
                assert re.search(r"line \d+", str(error)), changed
                refused += 1
                continue
            if record.warnings == expected.warnings:
                assert_array_equal(record.analog, expected.analog, changed)
    assert refused > len(lines)


@pytest.mark.parametrize("name", ["fault_clearing.atp", "statistical_closing.atp"])
def test_mutated_decks_run_or_are_refused_with_a_message(tmp_path, name):
    choose, path, ran = random.Random(6), tmp_path / name, 0
    words = [
        "-",
        "0",
        "9999",
        "1.E59",
        "1.E-59",
        "-1.",
        ",",
        "$",
        "{",
        "/",
        "BLANK",
        "\0",
        "\xe9",
        " ",
        "59",
    ]
    for _ in range(250):
        lines = (DECKS / name).read_text().splitlines()
        for _ in range(choose.randint(1, 2)):
            k, word = choose.randrange(len(lines)), choose.choice(words)
            at = choose.randint(0, len(lines[k]))
            lines[k : k + 1] = choose.choice(
                [
                    [],
                    [lines[k]] * 2,
                    [choose.choice(lines)],
                    [lines[k][:at]],
                    [lines[k][:at] + word + lines[k][at + len(word) :]],
                    [
                        re.sub(
                            r" *[\d.]+",
                            lambda m, w=word: w.rjust(len(m[0])) if choose.random() < 0.3 else m[0],
                            lines[k],
                        )
                    ],
                ]
            )
        path.write_text("\n".join(lines), "utf-8")
        try:
            assert np.isfinite(_short_run(path).analog).all()
            ran += 1
        except GridsimError as error:
            assert len(str(error)) > 20
    assert 25 < ran < 225


def test_an_empty_tacs_section_is_no_obstacle_and_a_module_may_be_used_twice(cards, tmp_path):
    (tmp_path / "load.lib").write_text(
        "\n".join(["/BRANCH", cards.branch("A", "", code=99), *cards.table((1.0, 8.0))])
    )
    branches = ["/TACS", "TACS HYBRID", *["$INCLUDE, load.lib"] * 2, "BLANK TACS"]
    record = cards.run(branches, [], [cards.source(11, "A", 3.0, current=True)])
    assert record["v:A"][-1] == pytest.approx(12.0)
