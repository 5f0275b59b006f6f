"""Figures and HTML reports."""

import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import gridsim
from gridsim.reports.campaign_statistics import plot_histograms
from gridsim.reports.impedance import impedance_plane, usual_zones
from gridsim.reports.timeline import keeping_peaks, signal_lanes
from gridsim.reports.wording import describe_case, event_table


class Report(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(html := Path(path).read_text(encoding="utf-8"))
        self.headings = re.findall("<h2>(.*?)</h2>", html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def result():
    return gridsim.simulate(gridsim.load("line_fault", {"fault.F.resistance_ohm": 0}))


def test_thinning_keeps_single_sample_peaks_beside_gaps():
    values = np.random.default_rng(0).uniform(1, 2, 1_000_003)
    values[[500_000, 500_001, 500_002, -2]] = 9, np.nan, 0.5, 7
    kept = keeping_peaks(values, 1000)
    assert len(kept) <= 1002
    assert {0, 500_000, 500_002, len(values) - 2, len(values) - 1} <= set(kept)


def test_a_record_plots_its_samples_and_signals(result):
    record = result.records["S"]
    _, currents, lanes = (figure := record.plot()).axes
    np.testing.assert_allclose(currents.lines[0].get_ydata(), record["ia"] / 1e3)
    assert currents.get_ylabel() == "S, kA"
    assert "S50.trip" in [label.get_text() for label in lanes.get_yticklabels()]
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert [len(axes.lines) for axes in record.plot(["ib"]).axes] == [1]
    with pytest.raises(gridsim.ChannelError, match="no channel ix"):
        record.plot(["ix"])


def test_a_result_marks_its_events_at_their_times(result):
    trip_s = result.results["S50"]["trip_time_s"]
    marks = {text.get_text(): text.xy[0] for text in result.plot("S").axes[0].texts}
    assert marks["S50 trip"] == pytest.approx(trip_s * 1e3)
    [(rise_s, _)] = signal_lanes(list(result.records.values()))["S50.trip"]
    assert rise_s == pytest.approx(trip_s, abs=1e-4)
    with pytest.raises(gridsim.ChannelError, match="no record T"):
        result.plot("T")


def test_the_locus_of_a_bolted_fault_ends_at_the_lines_impedance(result):
    zones = usual_zones(gridsim.read_line("line_fault").legs[0], 60)
    start_s = result.labels["fault_inception_s"]
    plane = impedance_plane(result.records["S"], zones, start_s, start_s + 0.04, "AG")
    assert list(plane.loci) == ["AG"]
    assert plane.loci["AG"][-1] == pytest.approx(60 * (0.09127 + 0.51879j), rel=0.03)


def test_a_runs_report_stands_alone_with_the_verdict_first(command):
    status, out, _ = command(
        "run", "distance_protection", "--set", "simulation.duration_s=0.15", "--report"
    )
    report = Report("distance_protection.html")
    assert status == 0
    assert report.text.index(out.splitlines()[1]) < report.text.index("Waveforms")
    assert report.headings[:3] == ["Waveforms", "Zones and impedance loci", "Events"]
    assert report.headings[-1] == "Settings"
    assert f"reach_ohm = {0.8 * 180 * abs(0.09127 + 0.51879j):.5g}" in report.text
    assert [source[:15] for source in report.sources] == ["data:image/png;"] * 2


def test_a_campaigns_report_has_its_statistics(command):
    command("run", "fault_campaign", "--set", "campaign.cases=6", "--workers", 1, "--report")
    with gridsim.open_corpus("fault_campaign.h5") as corpus:
        labels = corpus.labels()
    delay_ms = 1e3 * np.median(labels["S50.trip_time_s"] - labels["fault_inception_s"])
    report = Report("fault_campaign.html")
    assert f"Relay S50 tripped in 6 of 6 cases: a median {delay_ms:.1f} ms" in report.text
    assert report.headings[:2] == ["Spread over all cases", "Waveforms of case 0"]


def test_names_stay_text_in_an_analysis_report(command):
    record = gridsim.simulate(gridsim.load("line_fault")).records["S"]
    record.name = r"<script>$\bad$"
    record.channels = tuple(f"=1+1 <b> {name}" for name in record.channels)
    gridsim.write_record(record, "odd.cfg")
    assert command("analyze", "odd.cfg", "--line", "line_fault", "--report")[0] == 0
    report = Report("odd.analysis.html")
    assert f"{record.name}: fault (AG)" in report.text and "=1+1 <b> va" in report.text
    assert not report.tags & {"script", "b"}


def test_a_reclosed_breaker_tells_when_it_opened_and_causes_come_first():
    result = gridsim.simulate(gridsim.load("distance_protection"))
    breaker = next(each for each in describe_case(result) if each.startswith("Breaker BS"))
    assert re.search(r"opened \d\d\.\d ms after inception, then closed 4\d\d", breaker)
    events = [event for _, device, event in event_table(result.events).rows if device == "R21"]
    assert events.index("zone1_pickup") < events.index("zone1_operate") < events.index("trip")


def test_histograms_lead_with_trip_times_and_draw_an_instant_once():
    time_s, delay_ms = np.random.default_rng(0).uniform(0.1, 0.2, (2, 30))
    columns = {"fault.F.time_s": time_s, "fault_inception_s": time_s + 5e-5}
    columns |= {"inception_sample.A": time_s * 6400, "R.trip_after_inception_ms": delay_ms}
    names = [axes.get_xlabel() for axes in plot_histograms(columns).axes]
    assert names == ["R.trip_after_inception_ms", "fault_inception_s"]


def test_a_campaigns_report_draws_a_case_with_a_fault(command):
    sweep = "campaign.vary.fault.F.time_s={sweep = [9, 0.01]}"
    settings = ("campaign.cases=1", "simulation.duration_s=0.04", sweep)
    command("run", "fault_campaign", *(f"--set={x}" for x in settings), "--workers", 1, "--report")
    assert "Waveforms of case 1" in Report("fault_campaign.html").headings
