"""The public names, by area. Each is reached as `gridsim.NAME`, and nothing else is promised."""

AREAS = (
    "simulation",
    "equipment",
    "phasors",
    "frequency",
    "files",
    "diagnosis",
    "location",
    "corpus",
    "atp",
    "importing",
)
