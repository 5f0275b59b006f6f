# ruff: noqa: RUF001  (names in other scripts are the subject here)
import tomllib
from dataclasses import replace

import numpy as np
import pytest

import gridsim
from gridsim.analysis.channels import identify
from gridsim.errors import ChannelError
from gridsim.record import CURRENTS, VOLTAGES, Record

RATE_HZ = 2000.0
TIME_S = np.arange(600) / RATE_HZ


def balanced(peak, angle=0.0, hz=50.0, time_s=TIME_S):
    return peak * np.cos(2 * np.pi * (hz * time_s - np.arange(3)[:, None] / 3) + angle)


def faulted(waves, factor):
    return waves * np.where((TIME_S > 0.1) & (np.arange(3)[:, None] == 0), factor, 1)


V, LOAD = balanced(1e5), balanced(400, -0.3)
SAG, FAULT = faulted(V, 0.5), faulted(LOAD, 8)


def record_of(*sets, time_s=TIME_S, **fields):
    """Each set is (names between commas, unit, waveforms)."""
    names = tuple(name for text, _, _ in sets for name in text.split(","))
    units = tuple(unit for _, unit, waves in sets for _ in waves)
    analog = np.vstack([waves for _, _, waves in sets])
    return Record(time_s, analog, names, units, **{"frequency_hz": 50.0, **fields})


def plain_bay(voltages=SAG, currents=FAULT, **fields):
    return record_of(("VA,VB,VC", "V", voltages), ("IA,IB,IC", "A", currents), **fields)


def names_in(bay):
    return ",".join(bay.channels.values())


def warned(bay, text):
    return any(text in warning for warning in bay.warnings)


NAMINGS = [
    ("VA,VB,VC", "IA,IB,IC"),
    ("VAY,VBY,VCY", "IAW,IBW,ICW"),
    ("Van,Vbn,Vcn", "Ia,Ib,Ic"),
    ("uL1,uL2,uL3", "iL1,iL2,iL3"),
    ("UL1E,UL2E,UL3E", "LINE1_IL1,LINE1_IL2,LINE1_IL3"),
    ("MPV3p1:V A,MPV3p1:V B,MPV3p1:V C", "MPI3p1:I A,MPI3p1:I B,MPI3p1:I C"),
    ("U1,U2,U3", "I1,I2,I3"),
    ("Bus VR,Bus VS,Bus VT", "IR,IS,IT"),
    ("U_U,U_V,U_W", "I_U,I_V,I_W"),
    ("VR,VY,VB", "IR,IY,IB"),
    ("Voltage Red,Voltage White,Voltage Blue", "I red,I yellow,I blue"),
    ("Tensão Azul,Tensão Branca,Tensão Vermelha", "Corrente AZ,Corrente BR,Corrente VM"),
    ("Spannung rot,Spannung gelb,Spannung blau", "I rouge,I jaune,I bleu"),
    ("Uа,Uв,Uс", "Ток фазы А,Ток фазы B,Ток фазы С"),
    ("Напряжение ж,Напряжение з,Напряжение к", "Iа,Iб,Iв"),
    ("母线A相电压,母线B相电压,母线C相电压", "线路Ａ相电流,线路Ｂ相电流,线路Ｃ相电流"),
    ("v:BUSA,v:BUSB,v:BUSC", "i:SRCA-BUSA,i:SRCB-BUSB,i:SRCC-BUSC"),
    ("v:X0001A,v:X0001B,v:X0001C", "i:A1A-BA,i:A1B-BB,i:A1C-BC"),
    ("vsa,vsb,vsc", "isa,isb,isc"),
    ("Es:1,Es:2,Es:3", "Is:1,Is:2,Is:3"),
    ("F5-VA,F6-VB,F7-VC", "9-Ia,10-Ib,11-Ic"),
    ("VA Cardiff,VB Cardiff,VC Cardiff", "IA Magdeburg,IB Magdeburg,IC Magdeburg"),
    ("V4,V8,V12", "I4,I8,I12"),
]


@pytest.mark.parametrize("units", [("V", "A"), ("", "")])
@pytest.mark.parametrize(("voltages", "currents"), NAMINGS)
def test_names_give_the_phases_in_any_order(voltages, currents, units):
    record = record_of((voltages, units[0], SAG), (currents, units[1], FAULT))
    order = [5, 3, 4, 1, 2, 0]
    shuffled = replace(
        record,
        analog=record.analog[order],
        channels=tuple(record.channels[row] for row in order),
        units=tuple(record.units[row] for row in order),
    )
    bay = identify(shuffled)
    assert names_in(bay) == f"{voltages},{currents}"
    assert np.array_equal(bay.record.analog, record.analog)
    assert bay.rotation == "ABC"
    assert len(bay.warnings) == (0 if units[0] else 2)


def test_phase_fields_outrank_numbers_and_units_are_scaled():
    record = record_of(("CH1,CH2,CH3", "kV", V[::-1] / 1e3), phases=("C", "B", "A"))
    bay = identify(record)
    assert names_in(bay) == "CH3,CH2,CH1"
    assert np.allclose(bay.record.voltages, V)


def test_phase_fields_that_contradict_names_are_reported():
    assert warned(identify(plain_bay(phases=tuple("ABCBAC"))), "contradict")


@pytest.mark.parametrize(
    ("names", "unit", "waves"),
    [
        ("IA RMS,IB RMS,IC RMS", "A", 9 * FAULT),
        ("IDL1,IDL2,IDL3", "A", 9 * FAULT),
        ("IdiffA,IdiffB,IdiffC", "A", 9 * FAULT),
        ("Iдиф A,Iдиф B,Iдиф C", "A", 9 * FAULT),
        ("I0,I1,I2", "A", 9 * FAULT),
        ("IAB,IBC,ICA", "A", 9 * FAULT),
        ("J1 Ia,J1 Ib,J1 Ic", "A", 9 * np.abs(FAULT)),
        ("Ia x,Ib x,Ic x", "deg", 9 * FAULT),
        ("VAB,VBC,VCA", "V", 2 * SAG),
        ("v:SA-RA,v:SB-RB,v:SC-RC", "V", 2 * SAG),
    ],
)
def test_derived_channels_are_ignored(names, unit, waves):
    bay = identify(record_of((names, unit, waves), ("VA,VB,VC", "V", V), ("IA,IB,IC", "A", LOAD)))
    assert names_in(bay) == "VA,VB,VC,IA,IB,IC"


@pytest.mark.parametrize(
    ("names", "pairs"),
    [
        ("Vab,Vbc,Vca", "01 12 20"),
        ("U12,U23,U31", "01 12 20"),
        ("UL1L2,UL2L3,UL3L1", "01 12 20"),
        ("U RS,U ST,U TR", "01 12 20"),
        ("U21,U32", "10 21"),
        ("VAB,VCB", "01 21"),
        ("Uав,Uвс,Uса", "01 12 20"),
    ],
)
def test_line_voltages_give_phase_voltages_less_their_zero_sequence(names, pairs):
    lines = np.array([SAG[int(one)] - SAG[int(other)] for one, other in pairs.split()])
    bay = identify(record_of((names, "V", lines)))
    assert np.allclose(bay.record.voltages, SAG - SAG.mean(axis=0), atol=1e-6)
    assert bay.derived == VOLTAGES
    assert warned(bay, "zero sequence")


def test_two_cts_give_the_third_current_with_a_warning():
    bay = identify(record_of(("IA,IC", "A", LOAD[::2])))
    assert np.allclose(bay.record.currents, LOAD)
    assert bay.derived == ("ib",)
    assert warned(bay, "minus their sum")


@pytest.mark.parametrize(
    "channels",
    [
        ("x,y,speed", "", V),
        ("VA,VC", "V", V[::2]),
        ("IA1,IA2,IA3", "A", LOAD[[0, 0, 0]]),
        ("IA,IB,IC", "A", np.abs(LOAD)),
    ],
)
def test_a_record_without_three_phases_is_refused(channels):
    with pytest.raises(ChannelError, match=r"channels are: 1 .*--channels"):
        identify(record_of(channels))


def two_bays(first=LOAD * 12, second=FAULT):
    return record_of(
        ("Line 1 VA,Line 1 VB,Line 1 VC", "V", faulted(V, 0.3)),
        ("Line 2 VA,Line 2 VB,Line 2 VC", "V", SAG),
        ("Line 1 IA,Line 1 IB,Line 1 IC", "A", first),
        ("Line 2 IA,Line 2 IB,Line 2 IC", "A", second),
    )


def test_the_disturbed_bay_is_taken_with_its_own_voltages():
    bay = identify(two_bays())
    assert all(name.startswith("Line 2") for name in bay.channels.values())
    assert warned(bay, "--channels ia=7,ib=8,ic=9")


def test_circuits_tell_bays_with_the_same_names_apart():
    record = replace(
        two_bays(),
        channels=VOLTAGES * 2 + CURRENTS * 2,
        circuits=(("North",) * 3 + ("South",) * 3) * 2,
    )
    assert np.array_equal(identify(record).record.analog, np.vstack([SAG, FAULT]))
    with pytest.raises(ChannelError, match="Pass 7 or 10"):
        identify(record, {"ia": "ia"})


def test_bays_whose_names_say_nothing_keep_the_voltages_listed_with_them():
    record = record_of(
        ("VA,VB,VC", "V", faulted(V, 0.3)),
        ("IA,IB,IC", "A", LOAD),
        ("VA,VB,VC", "V", SAG),
        ("IA,IB,IC", "A", FAULT),
    )
    assert np.array_equal(identify(record).record.analog, np.vstack([SAG, FAULT]))


def test_equally_disturbed_bays_are_ambiguous():
    with pytest.raises(ChannelError, match=r"ia=7,ib=8,ic=9.*ia=10,ib=11,ic=12"):
        identify(two_bays(first=-FAULT))


def test_voltages_from_across_a_transformer_are_not_paired():
    high = ("HV VA,HV VB,HV VC", "V", SAG)
    low = ("LV IA,LV IB,LV IC", "A", 10 * FAULT)
    assert identify(record_of(high, low)).record.channels == CURRENTS
    both = identify(record_of(high, low, ("HV IA,HV IB,HV IC", "A", FAULT)))
    assert both.channels["ia"] == "HV IA"


@pytest.mark.parametrize("order", [[0, 1, 2], [0, 2, 1]])
@pytest.mark.parametrize("row", range(6))
def test_a_reversed_channel_is_corrected_in_either_rotation(row, order):
    record = plain_bay(SAG[order], FAULT[order])
    truth = record.analog.copy()
    record.analog[row] *= -1
    bay = identify(record)
    assert np.array_equal(bay.record.analog, truth)
    assert bay.rotation == ("ABC" if order == [0, 1, 2] else "ACB")
    assert warned(bay, f"{record.channels[row]} ({bay.record.channels[row]}) is reversed")
    assert np.array_equal(record.analog[row], -truth[row])


def test_a_fault_that_reverses_one_current_is_left_alone():
    for load in (LOAD, LOAD * (TIME_S > 0.1)):
        currents = faulted(load, -1)
        assert np.array_equal(identify(plain_bay(currents=currents)).record.currents, currents)


def test_exchanged_currents_are_reported():
    assert warned(identify(plain_bay(currents=FAULT[[0, 2, 1]])), "exchanged")


def test_overrides_may_be_partial_numbered_and_reversed():
    bay = identify(two_bays(), {"ib": "8"})
    assert all(name.startswith("Line 1") for name in bay.channels.values())
    assert identify(two_bays(), {"va": "line 1 va"}).channels["ic"] == "Line 1 IC"
    turned = identify(plain_bay(), {"ia": "-IA", "ib": "-5", "ic": "- IC"})
    assert np.array_equal(turned.record.currents, -FAULT)
    insisted = identify(plain_bay(), {"ia": "-IA"})
    assert np.array_equal(insisted.record["ia"], -FAULT[0])
    assert warned(insisted, "left so")
    unnamed = identify(record_of(("x,y,p", "", V)), {"va": "x", "vb": "y", "vc": "p"})
    assert np.array_equal(unnamed.record.voltages, V)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"vx": "VA"}, "no key vx"),
        ({"va": "VAA"}, "Did you mean VA"),
        ({"va": "0"}, "1 VA, 2 VB"),
        ({"va": "7"}, "1 VA, 2 VB"),
        ({"va": "VA", "vb": "1"}, "twice"),
        ({"ia": "IB"}, "does not settle ib and ic"),
    ],
)
def test_bad_overrides_are_explained(overrides, message):
    with pytest.raises(ChannelError, match=message):
        identify(plain_bay(), overrides)


@pytest.mark.parametrize("stated", [None, 0.0, 50.0, 60.0])
@pytest.mark.parametrize(("actual", "nominal"), [(49.2, 50), (60.4, 60), (16.7, 50 / 3)])
def test_a_missing_or_wrong_frequency_is_measured(stated, actual, nominal):
    bay = identify(record_of(("VA,VB,VC", "V", balanced(1, hz=actual)), frequency_hz=stated))
    assert bay.record.frequency_hz == nominal
    assert warned(bay, "waveforms show") == (stated != nominal)


def test_a_few_milliseconds_show_frequency_and_rotation():
    time_s = np.arange(4000) / 1e6
    waves = balanced(1, hz=60, time_s=time_s)[::-1]
    bay = identify(record_of(("VA,VB,VC", "V", waves), time_s=time_s, frequency_hz=None))
    assert (bay.record.frequency_hz, bay.rotation) == (60, "ACB")


def test_a_short_record_is_judged_by_its_first_wave_and_not_by_later_saturation():
    time_s = np.arange(8000) / 1e6
    wave = np.outer([2, -1, -1], 100 * (time_s > 1e-3) * np.exp(-time_s / 2e-3))
    healthy = -0.4 * wave + 400 * (time_s > 7e-3)
    sets = ("IAW,IBW,ICW", "A", healthy), ("IAX,IBX,ICX", "A", wave)
    assert names_in(identify(record_of(*sets, time_s=time_s))) == "IAX,IBX,ICX"


def test_digits_that_count_bays_and_phases_are_not_line_voltages():
    sets = [(f"V{n}1,V{n}2,V{n}3", "V", waves) for n, waves in ((1, V), (2, SAG), (3, V))]
    assert names_in(identify(record_of(*sets))) == "V21,V22,V23"


def test_uneven_rates_and_gaps_do_not_hide_a_reversed_ct():
    time_s = np.concatenate([TIME_S, 0.3 + np.arange(100) / 50, 1e7 + TIME_S])
    truth = balanced(400, time_s=time_s)
    truth[2, 50:90] = np.nan
    waves = truth * [[1], [-1], [1]]
    bay = identify(record_of(("IA,IB,IC", "A", waves), time_s=time_s, frequency_hz=None))
    assert bay.record.frequency_hz == 50
    assert np.array_equal(bay.record.currents, truth, equal_nan=True)


@pytest.mark.filterwarnings("error")
def test_damaged_records_give_a_bay_or_a_channel_error():
    random = np.random.default_rng(1)
    bays = 0
    for _ in range(150):
        record = two_bays()
        count = random.choice([0, 1, 2, 5, 39, 45, 90, 600])
        analog = record.analog[:, :count].copy()
        damage = random.random(analog.shape) < random.choice(
            [0, 0.02, 1], (12, 1), p=[0.8, 0.1, 0.1]
        )
        analog[damage] = random.choice([np.nan, np.inf, 0])
        time_s = TIME_S[:count] * random.choice([0, 1, 1, 1, 1e-3, 1e6])
        try:
            bay = identify(replace(record, time_s=time_s, analog=analog, frequency_hz=None))
        except ChannelError:
            continue
        bays += 1
        assert bay.record.samples == count
        assert bay.record.frequency_hz > 0
    assert bays > 50


def test_a_simulated_record_passes_unchanged():
    record = gridsim.simulate(gridsim.load("line_fault")).records["S"]
    bay = identify(record)
    assert np.array_equal(bay.record.analog, record.analog[:6])
    assert bay.warnings == []


def test_public_records_give_their_listed_channels(shared):
    folder = shared / "records"
    expected = tomllib.loads((folder / "expected.toml").read_text(encoding="utf-8"))
    entries = [(name, f) for name in expected for f in expected[name]["file"] if "currents" in f]
    assert entries
    for name, entry in entries:
        bay = identify(gridsim.read_record(folder / name / entry["path"]))
        assert list(bay.channels.values()) == entry.get("voltages", []) + entry["currents"], name
        # That record's voltages are 60 degrees apart as stored, and balanced once VB is reversed.
        assert warned(bay, "reversed") == (name == "steady_load"), name
        if name == "steady_load":
            assert bay.record.voltages.sum(axis=0).std() < 0.1 * bay.record["va"].std()
        assert bay.rotation == "ACB" or name != "lightning_500kv"
