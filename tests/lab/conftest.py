import pytest

import gridsim

pytest.importorskip("dash", reason='the lab needs its extra: pip install ".[lab]"')


@pytest.fixture(scope="session")
def two_ends(tmp_path_factory):
    """COMTRADE records of a BC fault 123 km from S, as [S.cfg, S.dat, R.cfg, R.dat]."""
    folder = tmp_path_factory.mktemp("records")
    scenario = gridsim.load("line_fault", {"fault.F.distance_km": 123, "fault.F.type": "BC"})
    for name, record in gridsim.simulate(scenario).records.items():
        gridsim.write_record(record, folder / f"{name}.cfg")
    return [folder / f"{name}.{suffix}" for name in "SR" for suffix in ("cfg", "dat")]


@pytest.fixture(scope="session")
def campaign_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("campaign") / "faults.h5"
    gridsim.run(gridsim.load("fault_campaign", {"campaign.cases": 12}), path, workers=1)
    return path
