"""Elements on one bus. Each takes or gives its load-flow power at its load-flow voltage."""

import cmath
import math

from gridsim.formats.pandapower.draft import Draft, bus_name, pair
from gridsim.formats.pandapower.tables import Row, UnsupportedError

_UNEARTHED_OHM = complex(1e9, 0)
_VOLTAGE_FACTOR = 1.1  # IEC 60909's c_max, which s_sc_max_mva includes
_SHORT_CIRCUIT_RATIO = 10
_NEGLIGIBLE_MVA = 1e-12


def _power(draft: Draft, table: str, index: int) -> complex:
    result = draft.result(table, index)
    return complex(result.number("p_mw"), result.number("q_mvar"))


def _from_magnitude(ohms: float, r_over_x: float) -> complex:
    return ohms * complex(r_over_x, 1) / math.hypot(r_over_x, 1)


def _add_source(draft: Draft, bus: int, output_mva: complex, z1: complex, z0: complex) -> None:
    terminal_kv, rated_kv = draft.voltages_kv[bus], draft.rated_kv(bus)
    internal_kv = terminal_kv + z1 * (output_mva / terminal_kv).conjugate()
    draft.add(
        "source",
        draft.element,
        bus=bus_name(bus),
        rated_kv=rated_kv,
        voltage_pu=abs(internal_kv) / rated_kv,
        angle_deg=math.degrees(cmath.phase(internal_kv)),
        z1_ohm=pair(z1),
        z0_ohm=pair(z0),
    )


def add_impedance_load(draft: Draft, name: str, bus: int, mva: complex, connection: str) -> None:
    """`mva` is what it takes at the bus's rated voltage."""
    if abs(mva) > _NEGLIGIBLE_MVA:
        draft.add(
            "load",
            name,
            bus=bus_name(bus),
            rated_kv=draft.rated_kv(bus),
            p_mw=mva.real,
            q_mvar=mva.imag,
            connection=connection,
        )


def _rating_mva(draft: Draft, row: Row, output_mva: complex) -> float:
    if row.get("sn_mva"):
        return row.positive("sn_mva")
    # Limits of 1e9 and the like stand for "none".
    limits = [row.get(column, 0) for column in ("max_p_mw", "max_q_mvar")]
    largest = max(abs(output_mva), *(abs(limit) for limit in limits if abs(limit) < 1e4))
    if largest <= _NEGLIGIBLE_MVA:
        draft.note("Assumed the network's sn_mva as rating, for want of sn_mva and of any output")
        return draft.net.settings.positive("sn_mva")
    return largest * draft.assume("rating_over_output", "sn_mva")


def add_ext_grid(draft: Draft, table: str, index: int, row: Row) -> None:
    bus, output = row.index("bus"), _power(draft, table, index)
    if "s_sc_max_mva" in row:
        mva = row.positive("s_sc_max_mva")
    else:
        load_mva = sum(abs(_row_power(each)) for each in draft.net["res_load"].values())
        served = max(load_mva, abs(output), draft.net.settings.positive("sn_mva"))
        mva = draft.assumptions.grid_short_circuit_mva or _SHORT_CIRCUIT_RATIO * served
        draft.note(f"Assumed grid_short_circuit_mva = {mva:.6g}, for want of s_sc_max_mva")
    z1 = _from_magnitude(
        _VOLTAGE_FACTOR * draft.rated_kv(bus) ** 2 / mva,
        draft.given_or_assumed(row, "rx_max", "grid_r_over_x"),
    )
    x0 = z1.imag * draft.given_or_assumed(row, "x0x_max", "grid_x0_over_x1")
    r0 = x0 * draft.given_or_assumed(row, "r0x0_max", "grid_r_over_x")
    _add_source(draft, bus, output, z1, complex(r0, x0))


def _row_power(row: Row) -> complex:
    return complex(row.number("p_mw", 0), row.number("q_mvar", 0))


def add_gen(draft: Draft, table: str, index: int, row: Row) -> None:
    bus, output = row.index("bus"), _power(draft, table, index)
    base_ohm = row.positive("vn_kv", draft.rated_kv(bus)) ** 2 / _rating_mva(draft, row, output)
    x = base_ohm * draft.given_or_assumed(row, "xdss_pu", "gen_subtransient_pu")
    r = draft.given_or_assumed(row, "rdss_ohm", "gen_r_over_x", x)
    if draft.assumptions.gen_x0_pu:
        z0 = complex(r, base_ohm * draft.assume("gen_x0_pu"))
    else:
        z0 = _UNEARTHED_OHM
        draft.note("Assumed unearthed, for want of gen_x0_pu")
    draft.note("Became a constant voltage behind its subtransient impedance, with no inertia")
    _add_source(draft, bus, output, complex(r, x), z0)


def _add_infeed(draft: Draft, row: Row, output: complex) -> None:
    if abs(output) <= _NEGLIGIBLE_MVA and not row.get("sn_mva"):
        draft.note("Left out, having neither output nor sn_mva")
        return
    bus = row.index("bus")
    column = "lrc_pu" if row.get("generator_type") == "async" else "k"
    current_pu = draft.given_or_assumed(row, column, "sgen_fault_current_pu")
    if current_pu <= 0:
        raise UnsupportedError(f"{column} = {current_pu:g} is not above zero")
    ohms = draft.rated_kv(bus) ** 2 / _rating_mva(draft, row, output) / current_pu
    z1 = _from_magnitude(ohms, draft.given_or_assumed(row, "rx", "sgen_r_over_x"))
    draft.note("Became an unearthed voltage behind an impedance, with no converter control")
    _add_source(draft, bus, output, z1, _UNEARTHED_OHM)


def add_sgen(draft: Draft, table: str, index: int, row: Row) -> None:
    _add_infeed(draft, row, _power(draft, table, index))


def _add_consumer(draft: Draft, row: Row, intake: complex, connection_key: str) -> None:
    bus = row.index("bus")
    if intake.real < -_NEGLIGIBLE_MVA:
        _add_infeed(draft, row, -intake)
    elif abs(intake) > _NEGLIGIBLE_MVA:
        connection = "delta" if row.get("type") == "delta" else draft.assume(connection_key)
        rated = complex(max(intake.real, 0), intake.imag)
        rated *= (draft.rated_kv(bus) / abs(draft.voltages_kv[bus])) ** 2
        add_impedance_load(draft, draft.element, bus, rated, connection)
    else:
        draft.note("Left out, taking no power")


def add_load(draft: Draft, table: str, index: int, row: Row) -> None:
    intake = _power(draft, table, index)
    if intake.real >= 0 and intake:
        draft.note("Became a constant impedance, which feeds no fault")
    _add_consumer(draft, row, intake, "load_connection")


def add_shunt(draft: Draft, table: str, index: int, row: Row) -> None:
    _add_consumer(draft, row, _power(draft, table, index), "shunt_connection")


def add_xward(draft: Draft, table: str, index: int, row: Row) -> None:
    bus, name = row.index("bus"), draft.element
    voltage_pu = abs(draft.voltages_kv[bus]) / draft.rated_kv(bus)
    intake = complex(row.number("ps_mw"), row.number("qs_mvar"))
    intake += complex(row.number("pz_mw"), row.number("qz_mvar")) * voltage_pu**2
    z1 = complex(row.number("r_ohm"), row.number("x_ohm"))
    draft.note("Assumed unearthed, as it has no zero-sequence data")
    _add_source(draft, bus, intake - _power(draft, table, index), z1, _UNEARTHED_OHM)
    draft.element = f"{name}_load"
    _add_consumer(draft, row, intake, "load_connection")
