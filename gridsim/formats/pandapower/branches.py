"""Lines, impedances and switches between buses."""

import cmath
import math

from gridsim.formats.pandapower.draft import OUT_OF_SERVICE, Draft, bus_name, pair
from gridsim.formats.pandapower.injections import add_impedance_load
from gridsim.formats.pandapower.tables import Row, UnsupportedError

_SWITCH_R_OVER_X = 2  # runpp's default
_NOTABLE_CHANGE = 1e-4


def _ends(draft: Draft, row: Row) -> tuple[int, int]:
    near, far = row.index("from_bus"), row.index("to_bus")
    if near == far:
        raise UnsupportedError("both ends are on one bus")
    if not math.isclose(draft.rated_kv(near), draft.rated_kv(far), rel_tol=1e-6):
        raise UnsupportedError("it joins buses of different vn_kv; make it a trafo")
    return near, far


def _distributed(z: complex, b: float) -> tuple[complex, float]:
    """The total impedance and susceptance of the line whose equivalent pi has `z` and `b`."""
    line_z, line_b = z, b
    for _ in range(100):
        angle = cmath.sqrt(line_z * 1j * line_b)
        if abs(angle) > 1.2:
            raise UnsupportedError('it is too long to be one pi section; set line_model = "pi"')
        line_z = z * angle / cmath.sinh(angle)
        line_b = b / (cmath.tanh(angle / 2) / (angle / 2)).real
    return line_z, line_b


def add_line(draft: Draft, table: str, index: int, row: Row) -> None:
    ends = _ends(draft, row)
    draft.check_supply("l", index, ends)
    fed = [bus for bus in ends if draft.connected("l", index, bus)]
    if not any(map(draft.live, ends)):
        return draft.note(OUT_OF_SERVICE)
    km = row.positive("length_km")
    z1 = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km"))
    c1, g1 = row.number("c_nf_per_km"), row.number("g_us_per_km", 0)
    if min(z1.real, c1, g1) < 0:
        raise UnsupportedError("its resistance, conductance or capacitance is negative")
    if z1.imag <= 0:
        return _add_lumped_line(
            draft, index, row, z1 * km, complex(g1, c1 * draft.omega / 1e3) * km
        )
    # pandapower's converters write zeros where they have no zero-sequence data.
    zero = row if row.get("x0_ohm_per_km") else Row()
    r0 = draft.given_or_assumed(zero, "r0_ohm_per_km", "line_r0_over_r1", z1.real)
    x0 = draft.given_or_assumed(zero, "x0_ohm_per_km", "line_x0_over_x1", z1.imag)
    c0 = draft.given_or_assumed(zero, "c0_nf_per_km", "line_c0_over_c1", c1)
    if c1 and draft.assumptions.line_model == "bergeron":
        siemens_per_nf = draft.omega * 1e-9 * km
        z, b = _distributed(z1 * km, c1 * siemens_per_nf)
        if abs(z / km / z1 - 1) > _NOTABLE_CHANGE:
            draft.note(
                "Positive-sequence data were adjusted so that the distributed line equals the "
                'load flow\'s pi section (line_model = "pi" keeps them)'
            )
            z1, c1 = complex(max(z.real, 0), z.imag) / km, b / siemens_per_nf
    if row.get("g0_us_per_km", g1) != g1:
        draft.note("g0_us_per_km was not carried over; g_us_per_km serves both sequences")
    for name, suffix in draft.circuits(row).items():
        draft.add(
            "line",
            name,
            buses=[draft.end_name(name, bus) for bus in ends],
            length_km=km,
            model=draft.assumptions.line_model,
            z1_ohm_per_km=pair(z1),
            z0_ohm_per_km=[r0, x0],
            c1_nf_per_km=c1,
            c0_nf_per_km=c0,
        )
        draft.add_breakers("l", index, ends, f"line.{name}", suffix)
        for bus in fed if g1 else ():
            draft.note("Conductance became resistors on the buses, outside the line's breakers")
            mw = g1 * 1e-6 * km * draft.rated_kv(bus) ** 2 / len(fed)
            add_impedance_load(draft, f"{name}_shunt{bus}", bus, mw, "grounded_wye")


def _add_lumped_line(draft: Draft, index: int, row: Row, z: complex, microsiemens: complex) -> None:
    ends = _ends(draft, row)
    if not all(draft.connected("l", index, bus) for bus in ends):
        raise UnsupportedError("it has an open end and no positive reactance")
    draft.note("Has no positive reactance, so became lumped elements, without switches")
    for name in draft.circuits(row):
        _add_series(draft, name, ends, z, None)
        for bus in ends:
            mva = microsiemens.conjugate() / 2e6 * draft.rated_kv(bus) ** 2
            add_impedance_load(draft, f"{name}_shunt{bus}", bus, mva, "grounded_wye")


def _add_series(
    draft: Draft, name: str, ends: tuple[int, int], z1: complex, z0: complex | None
) -> None:
    near, far = map(bus_name, ends)
    if z1.real < 0:
        raise UnsupportedError("its resistance is negative")
    if z0 is None or z1.imag < 0:
        draft.note("Assumed the same impedance in zero sequence as in positive")
        z0 = z1
    if z1.imag >= 0:
        draft.add("series_impedance", name, buses=[near, far], z1_ohm=pair(z1), z0_ohm=pair(z0))
        return
    if z1.real:
        inner = f"{name}_inner"
        draft.add("series_impedance", f"{name}_loss", buses=[near, inner], z1_ohm=[z1.real, 0])
        near = inner
    draft.add("series_capacitor", name, buses=[near, far], reactance_ohm=-z1.imag)


def add_impedance(draft: Draft, table: str, index: int, row: Row) -> None:
    ends = _ends(draft, row)
    draft.check_supply("", index, ends)
    if not all(map(draft.live, ends)):
        return draft.note(OUT_OF_SERVICE)
    mva = row.positive("sn_mva")
    base_ohm = draft.rated_kv(ends[0]) ** 2 / mva

    def ohms(sequence: str) -> complex:
        r, x = row.number(f"rft{sequence}_pu"), row.number(f"xft{sequence}_pu")
        back = complex(row.number(f"rtf{sequence}_pu", r), row.number(f"xtf{sequence}_pu", x))
        if not cmath.isclose(complex(r, x), back, rel_tol=1e-6):
            raise UnsupportedError("its impedance differs with direction")
        return complex(r, x) * base_ohm

    _add_series(draft, draft.element, ends, ohms(""), ohms("0") if "xft0_pu" in row else None)
    for bus, end in zip(ends, "ft", strict=True):
        if intake := mva * complex(row.number(f"g{end}_pu", 0), -row.number(f"b{end}_pu", 0)):
            draft.note("Assumed the same shunt admittance in zero sequence as in positive")
            add_impedance_load(draft, f"{draft.element}_shunt{bus}", bus, intake, "grounded_wye")


def add_switch(draft: Draft, table: str, index: int, row: Row) -> None:
    """Switches at terminals come with their lines and transformers."""
    if row.get("et") in ("l", "t", "t3"):
        return
    if row.get("et") != "b":
        raise UnsupportedError(f"et = {row.get('et')!r} is no kind of switch")
    ends = row.index("bus"), row.index("element")
    if row.get("closed", True):
        draft.check_supply("", index, ends)
    if ends[0] == ends[1] or not all(map(draft.live, ends)):
        return draft.note(OUT_OF_SERVICE)
    near, far = map(bus_name, ends)
    if (ohms := row.number("z_ohm", 0)) > 0:
        draft.note(f"Split z_ohm with R/X = {_SWITCH_R_OVER_X}, as runpp does by default")
        z = ohms * complex(_SWITCH_R_OVER_X, 1) / math.hypot(_SWITCH_R_OVER_X, 1)
        inner = f"{draft.element}_inner"
        draft.add("series_impedance", f"{draft.element}_z", buses=[inner, far], z1_ohm=pair(z))
        far = inner
    draft.add("breaker", draft.element, buses=[near, far], closed=bool(row.get("closed", True)))
