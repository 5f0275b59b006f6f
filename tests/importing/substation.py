"""A network with every kind of element that is carried over. Run this to renew its JSON file."""

from pathlib import Path

SOLVED_FILE = Path(__file__).with_name("substation.json")


def substation():
    import pandapower as pp

    net = pp.create_empty_network(f_hz=50)
    grid, far, mv, tertiary, feeder, tie, lv, dead, spur, coupled = (
        pp.create_bus(net, kv) for kv in (110, 110, 20, 10, 20, 20, 0.4, 20, 110, 110)
    )
    pp.create_ext_grid(
        net, grid, 1.02, 12, s_sc_max_mva=3000, rx_max=0.1, x0x_max=1.5, r0x0_max=0.2
    )
    zero = {"r0_ohm_per_km": 0.3, "x0_ohm_per_km": 1.3, "c0_nf_per_km": 5}
    pp.create_line_from_parameters(
        net, grid, far, 40, 0.12, 0.39, 9.5, 1, parallel=2, g_us_per_km=0.5, **zero
    )
    pp.create_transformer3w_from_parameters(
        *(net, far, mv, tertiary, 110, 20, 10, 60, 40, 20, 10, 7, 11, 0.3, 0.25, 0.3, 30, 0.1),
        shift_lv_degree=150,
        tap_side="mv",
        tap_pos=2,
        tap_neutral=0,
        tap_step_percent=1.5,
        tap_step_degree=0,
        tap_changer_type="Ratio",
    )
    pp.create_transformer(net, feeder, lv, "0.63 MVA 20/0.4 kV", tap_pos=-1, parallel=2)
    for near, end in ((mv, feeder), (mv, tie), (feeder, dead), (mv, feeder)):
        pp.create_line_from_parameters(net, near, end, 3, 0.16, 0.12, 270, 1)
    net.line.loc[4, "in_service"] = False
    pp.create_line_from_parameters(net, far, spur, 1, 0.5, -8, 0, 1)
    pp.create_impedance(net, far, coupled, 0.01, 0.1, 100, bf_pu=0.02, bt_pu=0.02)
    pp.create_switch(net, tie, 2, "l", closed=False)
    pp.create_switch(net, dead, 3, "l", closed=False)
    pp.create_switch(net, feeder, tie, "b", z_ohm=0.5)
    pp.create_switch(net, grid, 0, "l")
    pp.create_switch(net, feeder, 0, "t")
    for bus, mw in ((mv, 15), (tie, 3), (lv, 0.7), (dead, 1), (spur, 12), (coupled, -4)):
        pp.create_load(net, bus, mw, mw / 3, scaling=0.9)
    pp.create_gen(net, tertiary, 8, 1.01, sn_mva=20, xdss_pu=0.15, rdss_ohm=0.02, vn_kv=10.5)
    pp.create_sgen(net, feeder, 2, -0.3)
    pp.create_shunt(net, mv, -1.5, step=2, max_step=2, vn_kv=21)
    pp.create_ward(net, far, 3, 1, 2, -0.5)
    pp.create_xward(net, coupled, 2, 1, 1, 0.5, 2, 40, 1.02)
    pp.create_storage(net, feeder, -0.4, 2)
    pp.create_motor(net, tertiary, 1, 0.9)
    return net


if __name__ == "__main__":
    import json

    import pandapower

    solved = substation()
    pandapower.runpp(solved, numba=False)
    document = json.loads(pandapower.to_json(solved))
    document["_object"] = {
        key: value
        for key, value in document["_object"].items()
        if key != "std_types" and not getattr(solved[key], "empty", False)
    }
    SOLVED_FILE.write_text(json.dumps(document) + "\n")
