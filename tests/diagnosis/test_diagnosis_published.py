import costa_energy_laws as study
import numpy as np
import pytest
import pywt
from diagnosis.random_faults import simulate, system
from diagnosis.waves import LOAD, NOTHING, VOLTS, faulted, record_of, story, tripped_fault

import gridsim
from gridsim.analysis.diagnosis.triangle import faulted_conductors, name_conductors
from gridsim.errors import SignalError

NOISE = np.random.default_rng(3).standard_normal(1024)


@pytest.mark.parametrize(("wavelet", "level"), [("db2", 1), ("db4", 1), ("sym6", 2), ("haar", 3)])
@pytest.mark.parametrize("decimated", [False, True])
def test_energies_of_a_periodic_signal_are_those_of_pywavelets(wavelet, level, decimated):
    cycle = NOISE[:64]
    ours = gridsim.wavelet_energies(
        np.tile(cycle, 4), 3840, 60, wavelet=wavelet, level=level, decimated=decimated
    )
    if decimated:
        approximation, detail, *_ = pywt.wavedec(np.tile(cycle, 4), wavelet, "zero", level)
        last_cycle = slice(192 >> level, 256 >> level)
        approximation, detail = approximation[last_cycle], detail[last_cycle]
    else:
        approximation, detail = pywt.swt(cycle, wavelet, level, norm=True, trim_approx=True)[:2]
    assert [each[-1] for each in ours] == pytest.approx([detail @ detail, sum(approximation**2)])


def test_a_huge_transient_leaves_no_trace_once_it_has_left_the_window():
    spiked = NOISE.copy()
    spiked[100] = 1e12
    clean, after = (gridsim.wavelet_energies(x, 3840, 60)[0] for x in (NOISE, spiked))
    assert np.isnan(clean[:66]).all()
    assert after[167:] == pytest.approx(clean[167:], rel=1e-12)


def test_the_triangle_puts_a_phase_to_phase_transient_on_the_middle_of_a_side():
    point = gridsim.fault_triangle([NOISE, -NOISE, 0 * NOISE], 3840, 60)[:, -1]
    assert point == pytest.approx([0.5, 0.5, 0, 0])


@pytest.mark.parametrize("options", [{"wavelet": "bior2.2"}, {"level": 0}, {"level": 12}])
def test_an_impossible_transform_is_refused(options):
    with pytest.raises(SignalError):
        gridsim.wavelet_energies(NOISE, 3840, 60, **options)


@pytest.mark.parametrize(
    ("detail", "approximation", "expected"),
    [
        ((8, 1, 1, 1.1), (9, 1, 1, 9), "AG"),
        ((8, 1, 1, 0.9), (9, 1, 1, 0), "ABC"),
        ((1, 4, 5, 1.1), (1, 9, 9, 0), "BCG"),
        ((5, 1, 4, 0.9), (9, 1.1, 9, 1.2), "CA"),
        ((5, 1, 4, 0.9), (9, 1.1, 9, 1.3), "CAG"),
        ((5, 1, 4, 0.9), (9, 1.3, 9, 0), "ABC"),
    ],
)
def test_the_published_rules_on_either_side_of_their_limits(detail, approximation, expected):
    conductors = faulted_conductors(
        np.array(detail, float), np.array(approximation, float), np.ones(3)
    )
    assert name_conductors(conductors) == expected


@pytest.mark.parametrize(
    ("stages", "kind"),
    [
        ([(0, VOLTS, LOAD), (0.1, *faulted("AG")), (0.17, NOTHING, NOTHING)], "fault"),
        ([(0, VOLTS, LOAD), (0.1, VOLTS, NOTHING)], "de_energisation"),
        ([(0, VOLTS, NOTHING), (0.1, VOLTS, LOAD)], "energisation"),
        ([(0, VOLTS, LOAD), (0.1, *faulted("AG")), (0.17, VOLTS, LOAD)], "sag"),
        ([(0, VOLTS, LOAD), (0.1, VOLTS, 2 * LOAD)], "switching"),
        ([(0, VOLTS, NOTHING), (0.1, *faulted("AG")), (0.17, VOLTS, NOTHING)], "failed_reclose"),
        ([(0, NOTHING, NOTHING), (0.1, VOLTS, NOTHING)], "switching"),
    ],
)
def test_each_row_of_the_published_table_of_kinds(stages, kind):
    found = gridsim.diagnose(record_of(*stages, rate_hz=15360), "wavelet_energy")
    assert [each.kind for each in found] == [kind]


def test_the_flags_last_as_long_as_published():
    diagnoser = gridsim.make_diagnoser("wavelet_energy", 15360, 60)
    record = record_of((0, VOLTS, LOAD), (0.1, VOLTS, NOTHING), rate_hz=15360)
    flags = dict(zip(diagnoser.flag_names, diagnoser.process(record.analog), strict=True))
    assert np.flatnonzero(flags["current_transient"]).tolist() == list(range(1536, 1536 + 128))
    assert flags["wait"].sum() == 4 * 256
    assert not flags["voltage_transient"].any()


@pytest.mark.parametrize("options", [{}, {"wavelet": "db4"}, {"level": 2}, {"decimated": True}])
def test_a_simulated_fault_is_detected_as_its_wave_arrives(options):
    tables = system("two_source_230kv")
    tables["fault"] = {"F": {"line": "SR", "distance_km": 90, "type": "AG", "time_s": 0.1}}
    for breaker in tables["breaker"].values():
        breaker["open_at_s"] = 0.16
    found = gridsim.diagnose(simulate(tables)["S"], "wavelet_energy", **options)
    assert story(found)[0] == ("fault", "AG")
    assert found[0].detected_s == pytest.approx(0.1 + 90 / 293e3, abs=3 / 15360)


@pytest.mark.parametrize(("rise", "expected"), [(1.18, []), (1.22, [("fault", "ABC")])])
def test_overcurrent_picks_up_a_fifth_above_the_load(rise, expected):
    record = record_of((0, VOLTS, LOAD), (0.1, VOLTS, rise * LOAD))
    assert story(gridsim.diagnose(record, "overcurrent"))[-1:] == expected


def test_overcurrent_names_an_earth_fault():
    assert story(gridsim.diagnose(tripped_fault("BG"), "overcurrent"))[0] == ("fault", "BG")


@pytest.mark.parametrize(("kept", "expected"), [(0.91, []), (0.89, [("sag", None)])])
def test_rms_sag_picks_up_under_nine_tenths(kept, expected):
    record = record_of((0, VOLTS, LOAD), (0.1, kept * VOLTS, LOAD), (0.2, VOLTS, LOAD))
    assert story(gridsim.diagnose(record, "rms_sag")) == expected


def test_energy_follows_the_sine_squared_of_the_inception_angle():
    angles = np.arange(0, 180, 30)
    energies = [study.energies("BG", angle, 10)[0] for angle in angles]
    peak_deg, r_squared, _ = study.fit_sine_squared(angles, np.array(energies))
    assert peak_deg == pytest.approx(30, abs=2)
    assert r_squared > 0.999
