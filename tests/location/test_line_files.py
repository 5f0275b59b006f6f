import pytest

import gridsim

LINE = """
[line.AB]
buses = ["A", "B"]
length_km = 64.5
z1_ohm_per_km = [0.1, 0.5]
"""


@pytest.fixture
def read(tmp_path):
    def read_text(text, *names, encoding="utf-8"):
        (tmp_path / "line.toml").write_text(text, encoding=encoding)
        return gridsim.read_line(tmp_path / "line.toml", names)

    return read_text


def legs(*pairs):
    table = '[line.{0}]\nbuses = ["{0[0]}", "{0[1]}"]\nlength_km = 50\ntype = "230kv"\n'
    return "".join(map(table.format, pairs))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_line_needs_no_capacitance(read, encoding):
    (leg,) = read(LINE, encoding=encoding).legs
    assert (leg.length_km, leg.z1_ohm_per_km, leg.c1_nf_per_km) == (64.5, 0.1 + 0.5j, None)


@pytest.mark.parametrize(
    "head", ["", 'include = ["line_types"]\n', "[simulation]\nfrequency_hz=60\n"]
)
def test_own_data_override_those_of_a_bundled_type(read, head):
    (leg,) = read(head + LINE + 'type = "230kv"').legs
    assert (leg.z1_ohm_per_km, leg.z0_ohm_per_km) == (0.1 + 0.5j, 0.44016 + 1.5659j)


def test_three_legs_may_each_run_either_way(read):
    assert read(legs("ST", "TR", "PT")).terminals == ("S", "R", "P")


def test_names_or_recorders_pick_among_several_lines(read):
    assert read(legs("AB", "BC"), "BC").terminals == ("B", "C")
    assert gridsim.read_line("atp_case_4", recorders=["R"]).terminals == ("R", "T")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it has no line"),
        (LINE.replace("length_km", "lenght_km"), r"\[line.AB\].*Did you mean length_km"),
        (LINE.replace("[line.", "[lines."), "Did you mean line"),
        (LINE.replace("64.5", "-3"), "length_km = -3 must be"),
        (LINE.replace("[0.1, 0.5]", "[6.5, 32.3]"), "not for the whole line"),
        (LINE.replace("[0.1, 0.5]", "[0.1, 0]"), "no line's impedance"),
        (LINE.replace("[0.1, 0.5]", "[0.5, 0.0001]"), "no line's impedance"),
        (LINE + "c1_nf_per_km = 0.0087", "faster than light"),
        (LINE.replace('"B"', '"A"'), "one bus twice"),
        (LINE + 'type = "231kv"', "Did you mean 230kv"),
        (legs("AB", "BC"), "--line-name"),
        (legs("AB", "BC", "CA"), "neither one line nor three legs"),
    ],
)
def test_a_wrong_file_is_named_with_the_cause(read, text, message):
    with pytest.raises(gridsim.ScenarioError, match=f"line.toml.*{message}"):
        read(text)


def test_a_line_on_a_tower_is_located_with_the_towers_data():
    scenario = gridsim.load("frequency_dependent_line")
    (name,) = scenario.line
    assert gridsim.read_line(scenario).legs[0].z1_ohm_per_km == pytest.approx(
        complex(*scenario.network().line(name).z1_ohm_per_km)
    )
