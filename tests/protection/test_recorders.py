from pathlib import Path

import comtrade
import h5py
import numpy as np
import pytest
from networks import time_of

import gridsim
from gridsim.protection.capture import Capture
from gridsim.simulation import pacing

# The published method needs the fault to last three cycles, as it does in Costa's campaigns.
WAVELET = {
    "breaker.BS.operating_time_ms": 50,
    "breaker.BR.operating_time_ms": 50,
    "recorder.S.trigger": "wavelet",
    "recorder.S.noise_snr_db": 60,
    "simulation.duration_s": 0.4,
}


def test_the_wavelet_recorder_triggers_as_the_wave_arrives_and_diagnoses_the_fault():
    result = gridsim.simulate(gridsim.load("line_fault", WAVELET))
    arrival_s = time_of(result, "F", "inception") + 60 / 292_900
    assert 0 <= time_of(result, "S", "trigger") - arrival_s < 3 / 15360
    assert (result.results["S"]["kind"], result.results["S"]["fault_type"]) == ("fault", "AG")
    record, (capture,) = result.records["S"], result.captures["S"]
    during = np.searchsorted(record.time_s, arrival_s + 1 / 60)
    assert [record[f"fault_{each}"][during] for each in "abcg"] == [True, False, False, True]
    assert capture.trigger_s - capture.time_s[0] == pytest.approx(5 / 60)
    first = round(capture.time_s[0] * 15360)
    assert np.array_equal(capture.analog, record.analog[:, first : first + capture.samples])


def test_diagnoses_and_states_reach_the_hdf5_file_and_comtrade(command):
    settings = [part for key, value in WAVELET.items() for part in ("--set", f"{key}={value}")]
    status, out, _ = command("run", "line_fault", "--comtrade", "out", *settings)
    assert status == 0 and "diagnosis_fault_AG" in out
    with h5py.File("line_fault.h5") as file:
        assert file["results/S/fault_type"][0] == b"AG"
        digital = dict(
            zip(
                file["records/S/digital"].attrs["channels"],
                file["records/S/digital"][0],
                strict=True,
            )
        )
    assert digital["S50.trip"].any() and digital["disturbance"].any()
    assert (digital["BS.closed_a"][0], digital["BS.closed_a"][-1]) == (1, 0)
    outside = comtrade.load(str(Path("out/line_fault_S.1.cfg")))
    assert max(outside.status[outside.status_channel_ids.index("fault_a")]) == 1


@pytest.mark.parametrize("block", [1, 17, 1000])
@pytest.mark.parametrize(
    ("highs", "spans"),
    [
        ([(100, 120)], [(90, 130)]),
        ([(100, 120), (160, 170)], [(90, 180)]),
        ([(100, 120), (180, 190)], [(90, 130), (170, 200)]),
        ([(5, 450)], [(0, 200), (200, 400), (400, 460)]),
        ([(990, 1000)], [(980, 1000)]),
    ],
)
def test_captures_keep_a_margin_join_neighbours_and_split_at_the_buffer(highs, spans, block):
    high, values = np.zeros(1000, bool), np.arange(1000.0)[None]
    for start, end in highs:
        high[start:end] = True
    capture = Capture(margin=10, join=50, longest=200)
    for first in range(0, 1000, block):
        part = slice(first, first + block)
        capture.add(first, values[:, part], high[None, part], high[part])
    assert [each.analog[0].tolist() for each in capture.finish()] == [
        list(range(*span)) for span in spans
    ]


@pytest.mark.parametrize(("seconds_a_block", "overruns"), [(0.001, 0), (0.02, 25)])
def test_real_time_waits_for_the_clock_or_counts_overruns(monkeypatch, seconds_a_block, overruns):
    class Clock:
        now = 0.0

        def perf_counter(self):
            self.now += seconds_a_block
            return self.now

        def sleep(self, seconds):
            self.now += seconds

    monkeypatch.setattr(pacing, "time", clock := Clock())
    scenario = gridsim.load("line_fault")
    result = gridsim.simulate(scenario, realtime=True)
    assert (result.pacing.blocks, result.pacing.overruns) == (25, overruns)
    assert clock.now >= 0.25
    assert result.events == gridsim.simulate(scenario).events
