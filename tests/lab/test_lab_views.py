"""The numbers behind the views, against closed forms and the simulated truth."""

import base64
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import gridsim
from gridsim.lab import experiment
from gridsim.lab.one_line import one_line_diagram
from gridsim.lab.study import Study
from gridsim.lab.views import campaign, location, phasors


def texts_in(diagram):
    svg = ElementTree.fromstring(base64.b64decode(diagram.partition(",")[2]))
    return {each.text for each in svg.iter("{http://www.w3.org/2000/svg}text")}


@pytest.mark.parametrize("model", experiment.models())
def test_every_model_takes_the_labs_fault_and_is_drawn(model):
    settings = experiment.own_settings(model)._replace(fault_type="BCG", ct="ct_c400")
    scenario = experiment.scenario_with(settings)
    expected = {*scenario.graph, f"BCG, {settings.distance_km:g} km"}
    assert expected <= texts_in(one_line_diagram(scenario))


def test_a_name_stays_text_in_the_diagram():
    scenario = gridsim.load(
        "line_fault",
        {"source.GR": None, "load.<script>.bus": "R"} | {"load.<script>.z_ohm": [400, 100]},
    )
    assert "<script>" in texts_in(one_line_diagram(scenario))


def test_the_phasor_table_gives_a_known_harmonic():
    time_s = np.arange(3000) / 7680
    angles = 2 * np.pi * (60 * time_s - np.arange(3)[:, np.newaxis] / 3)
    volts = np.sqrt(2) * (100 * np.cos(angles + 0.5) + 7 * np.cos(5 * angles))
    record = gridsim.Record.from_channels(
        dict(zip(("va", "vb", "vc"), volts, strict=True)), 7680, 60
    )
    [focus] = Study("", gridsim.analyze(record), []).focuses
    late = focus._replace(disturbance=gridsim.Disturbance("switching", 0.2037, 0.21, None, 0.2037))
    for harmonic, sequence, expected in ((1, "positive", (100, 28.6)), (5, "negative", (7, 0))):
        found = phasors.estimate(late, ["full_cycle"], harmonic, 2, [])
        rows = {name: tuple(map(float, rest)) for name, *rest in phasors.value_table(found).rows}
        assert rows[sequence] == pytest.approx(expected, abs=0.01)


def test_errors_count_from_the_first_record_when_it_is_the_far_end():
    result = gridsim.simulate(gridsim.load("line_fault"))
    verdict = gridsim.analyze(result.records["R"], result.records["S"], line=result.scenario)
    study = Study("", verdict, [], labels=result.labels)
    assert study.true_position.distance_km == 120
    traces = location.trace_all(study, "auto", "auto", [])
    rows = location.cycle_table(study.line, traces, study.true_position).rows
    assert {"johns_jamali", "preston", "takagi"} <= set(traces)
    assert [row for row in rows if row[0] != "reactance" and not float(row[-1]) < 2] == []


def test_one_end_is_not_traced_to_a_fault_beyond_the_tap():
    result = gridsim.simulate(gridsim.load("atp_case_4"))
    records, traced = list(result.records.values()), []
    for first in range(3):
        verdict = gridsim.analyze(*records[first:], *records[:first], line=result.scenario)
        notes = []
        traces = location.trace_all(Study("", verdict, []), "auto", "auto", notes)
        on_own_leg = result.scenario.recorder[records[first].name].line == verdict.location.line
        assert ("takagi" in traces) == on_own_leg != ("beyond the tap" in "".join(notes))
        traced.append(on_own_leg)
    assert sum(traced) == 1


def test_the_campaign_view_says_which_cases_have_no_dot():
    columns = {"case": np.arange(3), "km": np.ones(3), "ms": np.array([np.nan, 20, np.nan])}
    drawn = campaign.with_dots(columns, ["km", "ms"], sentences := [])
    assert drawn["case"].tolist() == [1] and sentences == ["The plot leaves out 2 with no ms."]


def test_a_cleared_current_has_no_indices():
    record = gridsim.simulate(gridsim.load("line_fault")).records["S"]
    focus = Study("", gridsim.analyze(record), []).focuses[0]
    for cycle, rows in ((2, 1), (3.75, 0), (6, 0)):
        found = phasors.estimate(focus, ["full_cycle"], 1, cycle, notes := [])
        assert len(phasors.index_table(found, 3, notes).rows) == rows == 1 - len(notes)


@pytest.mark.parametrize(("km", "anchor"), [(10, "start"), (170, "end")])
def test_a_faults_caption_keeps_clear_of_the_nearer_bus(km, anchor):
    diagram = one_line_diagram(gridsim.load("line_fault", {"fault.F.distance_km": km}))
    assert f'"{anchor}">AG, {km} km' in base64.b64decode(diagram.partition(",")[2]).decode()


def test_a_case_without_labels_is_not_called_unfaulted():
    assert campaign._truth(0, Study("", None, [])) == "Case 0 has no labels."


def test_a_fault_at_a_lines_end_is_drawn_between_its_breakers():
    diagram = one_line_diagram(gridsim.load("line_fault", {"fault.F.distance_km": 179}))
    svg = base64.b64decode(diagram.partition(",")[2]).decode()
    fault_x = re.search(r'translate\((\S+) \S+\)"><circle r="3.5"', svg)[1]
    assert float(fault_x) < float(re.search(r'<text x="(\S+)"[^>]*>BR<', svg)[1])
