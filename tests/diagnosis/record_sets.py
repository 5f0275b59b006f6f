"""The sets of third-party records, by what they hold."""

import tomllib

WITH_FAULT = (
    "lightning_500kv",
    "fault_230kv",
    "travelling_wave_230kv",
    "reclose_onto_fault",
    "single_pole_trip",
    "external_fault_1991",
    "rtds_export",
)
WITHOUT_FAULT = ("steady_load", "load_step", "short_transient")
SETS = (*WITH_FAULT, *WITHOUT_FAULT, "format_samples", "format_quirks")


def known_of(shared):
    """By set, what is known of its records."""
    return tomllib.loads((shared / "records/expected.toml").read_text("utf-8"))
