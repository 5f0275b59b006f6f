"""Run this file to print the figures that docs/validation.md quotes."""

import numpy as np
import pytest
from networks import OMEGA, PEAK_V, one_bus, peak_phasors
from scipy import integrate, signal

import gridsim
from gridsim.instruments.noise import Noise

CT = {
    "ratio": [1200, 5],
    "winding_ohm": 0.6,
    "burden_ohm": [2, 0.5],
    "saturation_v": 400,
    "exponent": 22,
}


def through_ct(ct, x_over_r=12, duration_s=0.1):
    """A fully offset 12 kA fault at t = 0, seen ideally and through the CT."""
    reactance = 230e3 / np.sqrt(3) / 12e3
    z1 = [reactance / x_over_r, reactance]
    source = {"z1_ohm": z1, "angle_deg": np.degrees(np.arctan(x_over_r))}
    place = {"equipment": "G"}
    scenario = one_bus(
        duration_s,
        source,
        fault={"F": {"bus": "S", "type": "ABCG", "time_s": 0}},
        ct={"T": ct},
        recorder={"ideal": place, "seen": place | {"ct": "T"}},
    )
    records = gridsim.simulate(scenario).records
    return records["ideal"].time_s, records["ideal"]["ia"], records["seen"]["ia"]


def error_against_stiff_solver(remanence_pu):
    time_s, primary, seen = through_ct(CT | {"remanence_pu": remanence_pu})
    peak_a = 12e3 * np.sqrt(2) * 12 / np.hypot(1, 12) / 240
    saturation_flux, henries = np.sqrt(2) * 400 / OMEGA, 0.5 / OMEGA
    gain = 10 / np.sqrt(np.mean(np.sin(np.linspace(0, np.pi, 1000, endpoint=False)) ** 44))

    def currents(t, flux):
        ideal = peak_a * (np.exp(-t * OMEGA / 12) - np.cos(OMEGA * t))
        return ideal, gain * np.sign(flux) * np.abs(flux / saturation_flux) ** 22

    def rate(t, flux):
        ideal, magnetising = currents(t, flux)
        rising = peak_a * OMEGA * (np.sin(OMEGA * t) - np.exp(-t * OMEGA / 12) / 12)
        slope = 22 * gain * np.abs(flux / saturation_flux) ** 21 / saturation_flux
        return (2.6 * (ideal - magnetising) + henries * rising) / (1 + henries * slope)

    start = [remanence_pu * saturation_flux]
    flux = integrate.solve_ivp(rate, (0, 0.1), start, "Radau", time_s, rtol=1e-8, atol=1e-10).y[0]
    ideal, magnetising = currents(time_s, flux)
    assert np.abs(primary - seen).max() > 0.5 * np.abs(primary).max()
    return np.abs(seen - 240 * (ideal - magnetising)).max() / np.abs(seen).max()


@pytest.mark.parametrize("remanence_pu", [0, 0.6, -0.8])
def test_the_ct_agrees_with_a_stiff_ode_solver(remanence_pu):
    assert error_against_stiff_solver(remanence_pu) < 0.01


def saturation_times(saturation_v, remanence_pu):
    """Simulated, and by IEEE C37.110: t = -T ln(1 - (Ks - 1) / (X/R))."""
    ct = CT | {"burden_ohm": [2, 0], "exponent": 100, "saturation_v": saturation_v}
    time_s, primary, seen = through_ct(ct | {"remanence_pu": remanence_pu}, 40)
    factor = saturation_v * (1 - remanence_pu) / (12e3 / 240 * 2.6)
    return time_s[np.argmax(np.abs(primary - seen) > 240 * 10)], -40 / OMEGA * np.log(
        1 - (factor - 1) / 40
    )


@pytest.mark.parametrize(("saturation_v", "remanence_pu"), [(800, 0), (2000, 0), (2000, 0.5)])
def test_the_ct_saturates_at_the_textbook_time(saturation_v, remanence_pu):
    simulated_s, textbook_s = saturation_times(saturation_v, remanence_pu)
    # The formula takes the alternating flux at its crest, so it is early, by under half a cycle.
    assert textbook_s <= simulated_s < textbook_s + 0.5 / 60


def test_a_measured_curve_gives_back_its_own_rms_points():
    points = [[20, 0.004], [150, 0.02], [300, 0.06], [380, 0.5], [420, 10]]
    ct = gridsim.CurrentTransformer(ratio=[1200, 5], burden_ohm=[1, 0], excitation_curve=points)
    (curve,) = ct.model(OMEGA, 230).curves
    for volts, amperes in points:
        flux = np.sqrt(2) * volts / OMEGA * np.sin(np.linspace(0, 2 * np.pi, 5000))
        assert np.sqrt(np.mean(curve.at(flux) ** 2)) == pytest.approx(amperes, rel=2e-3)


def loaded_bus(device, duration_s=0.1, source=None, **tables):
    place = {"equipment": "L", "sample_rate_hz": 15360}
    scenario = one_bus(
        duration_s,
        source,
        load={"L": {"bus": "S", "z_ohm": [200, 100]}},
        recorder={"ideal": place, "seen": place | device},
        **tables,
    )
    records = gridsim.simulate(scenario).records
    return records["ideal"], records["seen"]


@pytest.mark.parametrize("vt", ["cvt_passive", "cvt_active", "vt_magnetic"])
def test_instruments_start_in_steady_state_and_are_accurate_at_load(vt):
    ct = {"T": CT | {"remanence_pu": [0.8, -0.5, 0]}}
    ideal, seen = loaded_bus({"ct": "T", "vt": vt, "filter_hz": 10000}, 0.5, ct=ct)
    change = np.abs(seen.analog[:, 256:] - seen.analog[:, :-256]).max(axis=1)
    assert (change < 1e-6 * np.abs(seen.analog).max(axis=1)).all()
    assert np.abs(peak_phasors(seen, 0, 0.1) / peak_phasors(ideal, 0, 0.1)) == pytest.approx(
        1, abs=0.01
    )


def cvt_gain(s, damper):
    """The bundled CVTs as a divider of impedances, in ohms at the 11 kV tap."""
    farads, base = 100e-9, 11e3**2
    henries = 1 / (OMEGA**2 * farads)
    series = 1 / (s * farads) + s * henries + OMEGA * henries / 40
    shunt = (100 + 15 + 10 * OMEGA / s) / base
    if damper == "active":
        tank = 500 / base * (s / OMEGA + OMEGA / s)
        shunt = shunt + tank / (1 + tank * base / 1000)
    return 1 / (1 + series * shunt)


def response_error(damper, hertz):
    ideal, seen = loaded_bus(
        {"vt": f"cvt_{damper}"}, 0.2, {"frequency_hz": hertz, "voltage_pu": 0.1}
    )
    gain = peak_phasors(seen, 0, 0.2, hertz)[0] / peak_phasors(ideal, 0, 0.2, hertz)[0]
    return abs(gain / cvt_gain(2j * np.pi * hertz, damper) - 1)


@pytest.mark.parametrize("hertz", [10, 50, 60, 180, 1000])
@pytest.mark.parametrize("damper", ["passive", "active"])
def test_the_cvt_has_its_analytic_frequency_response(damper, hertz):
    assert response_error(damper, hertz) < 1e-3


def subsidence(damper, angle_deg):
    """The output after a bolted fault, simulated and from the transfer function."""
    table = {"F": {"bus": "S", "type": "ABCG", "time_s": 0.01, "inception_deg": angle_deg}}
    _, seen = loaded_bus({"vt": f"cvt_{damper}"}, 0.1, {"z1_ohm": [1e-3, 0]}, fault=table)
    start_s = (0.75 + angle_deg / 360) / 60
    after = seen.time_s > start_s
    # The fault adds minus the old voltage from start_s on; invert that along a Bromwich line.
    sigma, span_s, count = 30.0, 0.4, 2**16
    s = sigma + 2j * np.pi * np.fft.rfftfreq(count, span_s / count)
    phase = OMEGA * start_s
    removed = (s * np.cos(phase) - OMEGA * np.sin(phase)) / (s**2 + OMEGA**2)
    t = np.arange(count) * span_s / count
    change = np.fft.irfft(removed * cvt_gain(s, damper)) * count / span_s * np.exp(sigma * t)
    steady = (cvt_gain(1j * OMEGA, damper) * np.exp(1j * OMEGA * seen.time_s[after])).real
    left = 1e-6 / (1e-3 + 1e-6)  # the fault's least resistance against the source's
    expected = steady - (1 - left) * np.interp(seen.time_s[after] - start_s, t, change)
    return seen["va"][after] / PEAK_V, expected


@pytest.mark.parametrize("damper", ["passive", "active"])
def test_the_subsidence_transient_is_right_and_worst_at_a_voltage_zero(damper):
    at_zero, expected = subsidence(damper, 0)
    assert np.abs(at_zero - expected).max() < 0.02 * np.abs(expected).max()
    at_crest, _ = subsidence(damper, 90)
    assert np.abs(at_zero[128:]).max() > 2 * np.abs(at_crest[128:]).max()


def test_a_damper_stops_the_ferroresonance_that_an_overvoltage_starts():
    surge = {"amplitude_profile": [[0.02, 1], [0.02, 3], [0.078, 3], [0.078, 1]]}

    def distortion(damper):
        cvt = {"V": {"damper": damper}}
        ideal, seen = loaded_bus({"vt": "V"}, 1.0, surge, cvt=cvt)
        return np.abs(seen.voltages - ideal.voltages)[:, -1536:].max() / PEAK_V

    assert distortion("none") > 0.3
    assert distortion("active") < 0.03 and distortion("passive") < 0.03


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_input_filter_is_a_butterworth(order):
    ideal, seen = loaded_bus(
        {"filter_hz": 180, "filter_order": order}, source={"frequency_hz": 300}
    )
    _, (gain,) = signal.freqs(*signal.butter(order, 180, analog=True), [300])
    assert peak_phasors(seen, 0, 0.1, 300) == pytest.approx(
        gain * peak_phasors(ideal, 0, 0.1, 300), rel=1e-3
    )


def test_noise_is_the_stream_of_numpy_however_it_is_cut():
    noise, sigma, samples = Noise([7, 3]), np.array([1.0, 2.0, 3.0]), np.zeros((3, 200_000))
    for block in np.split(samples, [1, 1, 500], axis=1):
        noise.add_to(block, sigma)
    expected = np.random.default_rng([7, 3]).standard_normal((200_000, 3)) * sigma
    np.testing.assert_allclose(samples, expected.T, rtol=1e-12)


def test_noise_has_the_stated_level_and_follows_the_seed():
    ideal, seen = loaded_bus({"noise_snr_db": 40}, 1.0)
    noise = seen.analog - ideal.analog
    assert noise.std(axis=1) / ideal.analog.std(axis=1) == pytest.approx(0.01, rel=0.03)
    assert np.array_equal(seen.analog, loaded_bus({"noise_snr_db": 40}, 1.0)[1].analog)
    other = loaded_bus({"noise_snr_db": 40}, simulation={"duration_s": 1.0, "seed": 1})[1]
    assert abs(np.corrcoef(noise[0], other["va"] - ideal["va"])[0, 1]) < 0.05


def test_the_adc_quantises_and_clips():
    ideal, seen = loaded_bus({"adc_bits": 8, "adc_range_v": 256e3, "adc_range_a": 512})
    assert not (seen.voltages % 2000).any()
    assert 900 < np.abs(seen.voltages - ideal.voltages).max() <= 1000
    assert (seen["ia"].min(), seen["ia"].max()) == (-512, 508)


@pytest.mark.parametrize(
    ("offset_ms", "drift_ppm"), [(5, 0), (-5, 0), (0.123, 2000), (0, -2000), (200, 0)]
)
def test_a_wrong_clock_shifts_and_stretches_the_waveform(offset_ms, drift_ppm):
    _, seen = loaded_bus({"clock_offset_ms": offset_ms, "clock_drift_ppm": drift_ppm})
    true_s = (seen.time_s - offset_ms / 1e3) / (1 + drift_ppm / 1e6)
    assert seen["va"] == pytest.approx(PEAK_V * np.cos(OMEGA * true_s), abs=1e-6 * PEAK_V)


if __name__ == "__main__":
    print(
        "CT against Radau, % of peak:",
        [100 * error_against_stiff_solver(r) for r in (0, 0.6, -0.8)],
    )
    print(
        "Time to saturation, s:",
        [saturation_times(*case) for case in [(800, 0), (2000, 0), (2000, 0.5)]],
    )
    for kind in ("passive", "active"):
        simulated, expected = subsidence(kind, 0)
        print(
            kind,
            "response, %:",
            100 * max(response_error(kind, f) for f in (10, 50, 60, 180, 1000)),
        )
        print(
            kind,
            "subsidence peak, pu:",
            np.abs(expected).max(),
            "error:",
            np.abs(simulated - expected).max(),
        )
