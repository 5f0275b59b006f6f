"""Transformers of two and three windings."""

import cmath
import math
import re
from collections.abc import Sequence
from typing import Any

from gridsim.formats.pandapower.draft import OUT_OF_SERVICE, Draft, pair
from gridsim.formats.pandapower.tables import Row, UnsupportedError

_SHIFT_TOLERANCE_DEG = 1e-3


def _taps(row: Row, sides: Sequence[str]) -> list[complex]:
    """Each winding's complex turns over its rated turns."""
    if row.get("tap_dependency_table") or row.get("tap_dependent_impedance"):
        raise UnsupportedError("its taps follow a characteristic; write out the present values")
    taps = [1 + 0j] * len(sides)
    for tap in ("tap", "tap2"):
        kind = row.get(f"{tap}_changer_type")
        if kind is None and f"{tap}_phase_shifter" in row:  # before pandapower 3
            kind = "Ideal" if row[f"{tap}_phase_shifter"] else "Ratio"
        side = row.get(f"{tap}_side")
        if kind not in ("Ideal", "Ratio", "Symmetrical") or side not in sides:
            continue
        if f"{tap}_pos" not in row or f"{tap}_neutral" not in row:
            continue
        steps = row.number(f"{tap}_pos") - row.number(f"{tap}_neutral")
        change = steps * row.number(f"{tap}_step_percent", 0) / 100
        angle = math.radians(row.number(f"{tap}_step_degree", 0))
        if kind == "Ideal":
            factor = cmath.rect(1, steps * angle if angle else 2 * math.asin(change / 2))
        else:
            factor = 1 + cmath.rect(change, angle)
        taps[sides.index(side)] *= factor
    return taps


def _clock(shift_deg: float, first_tap: complex, tap: complex) -> int:
    shift_deg += math.degrees(cmath.phase(first_tap / tap))
    if abs(math.remainder(shift_deg, 30)) > _SHIFT_TOLERANCE_DEG:
        raise UnsupportedError("it shifts the phase by other than a multiple of 30 degrees")
    return round(shift_deg / 30) % 12


def _short_circuit_pu(row: Row, side: str = "") -> complex:
    z, r = row.number(f"vk{side}_percent") / 100, row.number(f"vkr{side}_percent") / 100
    if not 0 <= r < z:
        raise UnsupportedError("its resistance is negative, or its reactance is not positive")
    return complex(r, math.sqrt(z**2 - r**2))


def _windings(text: str, count: int) -> list[str]:
    letters = re.findall(r"YN|ZN|Y|Z|D|A", text.upper())
    if len(letters) != count or "".join(letters) != re.sub(r"[\d ,]", "", text.upper()):
        raise UnsupportedError(f"the vector group {text!r} does not name {count} windings")
    return letters


def _vector_group(draft: Draft, row: Row, buses: Sequence[int], clocks: Sequence[int]) -> str:
    if "vector_group" in row:
        text = str(row["vector_group"])
        if [int(each) for each in re.findall(r"\d+", text)] not in ([], list(clocks)):
            draft.note("Took the clock number from the phase shift, which vector_group contradicts")
    elif len(buses) == 3:
        text = "YN" + "".join("d" if clock % 2 else "yn" for clock in clocks)
        draft.note(f"Assumed windings {text}, for want of vector_group")
    elif clocks[0] % 2 == 0:
        text = draft.assume("even_shift_windings", "vector_group")
    else:
        steps_up = any(gen.get("bus") == buses[1] for gen in draft.net["gen"].values())
        text = draft.assume(
            "step_up_windings" if steps_up else "odd_shift_windings", "vector_group"
        )
    first, *others = _windings(text, len(buses))
    for letters, clock in zip(others, clocks, strict=True):
        if ((first[0] in "DZ") != (letters[0] in "DZ")) != clock % 2:
            raise UnsupportedError(
                f"windings {text} cannot shift by {30 * clock} degrees; correct the shift or "
                "the vector group"
            )
    return first + "".join(f"{w.lower()}{clock}" for w, clock in zip(others, clocks, strict=True))


def _earthing(draft: Draft, row: Row, group: str, count: int) -> dict[str, Any]:
    earthed = [letters.endswith("N") for letters in _windings(group, count)]
    neutral = complex(row.number("rn_ohm", 0), row.number("xn_ohm", 0))
    if not any(earthed):
        return {}
    given = [column for column in row if re.fullmatch(r"vkr?0(_.v)?_percent", column)]
    if any(row[c] not in (0, row.get(c.replace("0", ""))) for c in given) or "mag0_percent" in row:
        draft.note(
            "vk0, vkr0 and mag0 were NOT carried over: the zero sequence follows the windings"
        )
    elif not given:
        draft.note("Assumed that the zero sequence has the same leakage impedance")
    if not neutral:
        draft.note("Assumed solid earthing, for want of rn_ohm and xn_ohm")
        return {}
    if sum(earthed) > 1:
        raise UnsupportedError("rn_ohm and xn_ohm do not say which of its neutrals they earth")
    return {"neutral_ohm": [pair(neutral * each) for each in earthed]}


def _add(
    draft: Draft,
    index: int,
    row: Row,
    sides: Sequence[str],
    shifts_deg: Sequence[float],
    rated_mva: float,
    impedances: dict[str, complex],
) -> None:
    buses = [row.index(f"{side}_bus") for side in sides]
    if not any(map(draft.live, buses)):
        return draft.note(OUT_OF_SERVICE)
    if len(buses) == 2 and not all(draft.net["bus"].get(bus, Row()).in_service for bus in buses):
        return draft.note(OUT_OF_SERVICE)
    kind = "t" if len(buses) == 2 else "t3"
    draft.check_supply(kind, index, buses)
    taps = _taps(row, sides)
    clocks = [_clock(deg, taps[0], tap) for deg, tap in zip(shifts_deg, taps[1:], strict=True)]
    group = _vector_group(draft, row, buses, clocks)
    loss_pu = row.number("pfe_kw", 0) / 1e3 / rated_mva
    no_load_pu = row.number("i0_percent", 0) / 100
    for name, suffix in draft.circuits(row).items():
        draft.add(
            "transformer",
            name,
            buses=[draft.end_name(name, bus) for bus in buses],
            rated_kv=[row.positive(f"vn_{side}_kv") for side in sides],
            rated_mva=rated_mva,
            vector_group=group,
            taps_pu=[abs(tap) for tap in taps],
            core_loss_pu=loss_pu,
            magnetising_current_pu=math.sqrt(max(no_load_pu**2 - loss_pu**2, 0)),
            saturation=draft.assume("saturation"),
            **{key: pair(z) for key, z in impedances.items()},
            **_earthing(draft, row, group, len(buses)),
        )
        draft.add_breakers(kind, index, buses, f"transformer.{name}", suffix)


def add_trafo(draft: Draft, table: str, index: int, row: Row) -> None:
    shifts, z = [row.number("shift_degree", 0)], _short_circuit_pu(row)
    _add(draft, index, row, ("hv", "lv"), shifts, row.positive("sn_mva"), {"z_pu": z})


def add_trafo3w(draft: Draft, table: str, index: int, row: Row) -> None:
    sides = ("hv", "mv", "lv")
    mva = [row.positive(f"sn_{side}_mva") for side in sides]
    # vk_hv is from hv to mv, vk_mv from mv to lv and vk_lv from lv to hv, on the smaller rating.
    pairs = [
        _short_circuit_pu(row, f"_{side}") * mva[0] / min(mva[k], mva[(k + 1) % 3])
        for k, side in enumerate(sides)
    ]
    legs = [sum(pairs) / 2 - pairs[(k + 1) % 3] for k in range(3)]
    if row.get("tap_at_star_point"):  # such a tap leaves its winding's ohms as they are
        legs = [leg / abs(tap) ** 2 for leg, tap in zip(legs, _taps(row, sides), strict=True)]
    hv, mv, lv = legs
    impedances = {"z_pu": hv + mv, "z13_pu": hv + lv, "z23_pu": mv + lv}
    for key, z in impedances.items():
        if abs(z.real) < 1e-15:  # rounding must not make a lossless pair negative
            impedances[key] = complex(0, z.imag)
    shifts = [row.number(f"shift_{side}_degree", 0) for side in sides[1:]]
    _add(draft, index, row, sides, shifts, mva[0], impedances)
