"""What records show: what happened, when, on which phases and where."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from gridsim.analysis.channels import Bay, identify
from gridsim.analysis.diagnosis import Disturbance, diagnose
from gridsim.analysis.location.line import LineData, NoLocationError
from gridsim.analysis.location.locate import Sighting, locate
from gridsim.analysis.location.result import Location
from gridsim.errors import ChannelError, SignalError
from gridsim.record import Record

NO_LOCATION = "No location: "
_SWAP_B_AND_C = str.maketrans("bc", "cb")


@dataclass(frozen=True)
class Finding:
    """What one record shows. Times count from its first sample."""

    name: str
    record: Record
    bay: Bay | None
    """None if no three-phase channels were found."""
    disturbances: list[Disturbance] | None
    """None if the record could not be diagnosed, which is not to say that nothing happened."""

    def to_dict(self) -> dict[str, Any]:
        keys = ("kind", "start_s", "end_s", "fault_type")
        return {
            "file": self.record.file,
            "name": self.name,
            "samples": self.record.samples,
            "duration_s": self.record.duration_s,
            "channels": dict(self.bay.channels) if self.bay else {},
            "diagnosed": self.disturbances is not None,
            "disturbances": [
                {key: getattr(each, key) for key in keys} for each in self.disturbances or ()
            ],
        }


@dataclass(frozen=True)
class Verdict:
    """The result of `analyze`."""

    records: list[Finding]
    locations: list[Location]
    """From each method that applies, the best first."""
    warnings: list[str]
    line: LineData | None = field(default=None, repr=False)

    @property
    def location(self) -> Location | None:
        """The best location; or None, with the reason among the warnings."""
        return self.locations[0] if self.locations else None

    def to_dict(self) -> dict[str, Any]:
        """What `gridsim analyze --json` prints."""
        locations = [asdict(each) | {"window_s": list(each.window_s)} for each in self.locations]
        return {
            "records": [each.to_dict() for each in self.records],
            "location": locations[0] if locations else None,
            "locations": locations,
            "warnings": list(self.warnings),
        }


def judge(
    records: Sequence[Record],
    line: LineData | None,
    channels: Sequence[Mapping[str, str] | None],
) -> Verdict:
    warnings: list[str] = []
    findings = [
        _examine(name, record, overrides, warnings)
        for name, record, overrides in zip(_names(records), records, channels, strict=True)
    ]
    try:
        locations = _locations(findings, line, warnings)
    except NoLocationError as reason:
        locations = []
        warnings.append(f"{NO_LOCATION}{reason}")
    return Verdict(findings, locations, list(dict.fromkeys(warnings)), line)


def _names(records: Sequence[Record]) -> list[str]:
    """Short names that tell the records apart."""
    paths = [Path(record.file) for record in records]
    for names in (
        [record.name for record in records],
        [path.stem for path in paths],
        [f"{path.parent.name}/{path.stem}" * bool(path.stem) for path in paths],
    ):
        if all(name.strip() for name in names) and len(set(names)) == len(names):
            return names
    return [f"record {number}" for number in range(1, len(records) + 1)]


def _examine(
    name: str, record: Record, overrides: Mapping[str, str] | None, warnings: list[str]
) -> Finding:
    notes, bay, disturbances = list(record.warnings), None, None
    try:
        bay = identify(record, overrides)
        notes += bay.warnings
        disturbances = diagnose(replace(bay.record, time_s=record.time_s - record.time_s[0]))
    except (ChannelError, SignalError) as error:
        if overrides and bay is None:
            raise
        notes.append(f"not diagnosed. {error}")
    warnings += [f"{name}: {note}" for note in dict.fromkeys(notes)]
    return Finding(name, record, bay, disturbances)


def _locations(
    findings: list[Finding], line: LineData | None, warnings: list[str]
) -> list[Location]:
    sightings = [_sighting(each) for each in findings]
    if not any(_is_fault(d) for each in findings for d in each.disturbances or ()):
        if defect := next((each.defect for each in sightings if each.defect), ""):
            raise NoLocationError(defect)
        return _seen_only_together(findings, sightings, line, warnings)
    if line is None:
        raise NoLocationError(
            "the line's data are missing. Give --line LINE.toml; with records from both ends, "
            "--length-km may do."
        )
    if len(findings) == 1 and findings[0].bay and findings[0].bay.derived:
        raise NoLocationError(
            f"{findings[0].name} does not record {', '.join(findings[0].bay.derived)}, so its zero "
            "sequence is not known. Add the record of the other end."
        )
    return locate(line, sightings, warnings)


def _seen_only_together(
    findings: list[Finding], sightings: list[Sighting], line: LineData | None, warnings: list[str]
) -> list[Location]:
    """To each end a resistive balanced fault looks like load; together they show it on the line."""
    kinds = {d.kind for each in findings for d in each.disturbances or ()}
    notes: list[str] = []
    if line and len(findings) > 1 and kinds <= {"switching", "sag"}:
        with suppress(NoLocationError):
            locations = locate(line, sightings, notes)
            if any(each.method.startswith("distributed") for each in locations):
                warnings += notes
                warnings.append(
                    "No record alone shows a fault, but together they show current leaving the "
                    "line: a fault of high resistance, or a load on a tap."
                )
                return locations
    raise NoLocationError("no fault was found.")


def _is_fault(disturbance: Disturbance) -> bool:
    return disturbance.kind in ("fault", "failed_reclose") or bool(disturbance.fault_type)


def _sighting(finding: Finding) -> Sighting:
    """Under rotation ACB, B and C change places. A weak end may see a fault as mere switching."""
    name, bay, disturbances = finding.name, finding.bay, finding.disturbances
    if bay is None or disturbances is None:
        record = replace(finding.record, name=name)
        return Sighting(record, [], defect=f"{name} could not be diagnosed.")
    swap = _SWAP_B_AND_C if bay.rotation == "ACB" else {}
    channels = tuple(channel.translate(swap) for channel in bay.record.channels)
    faults = [each for each in disturbances if _is_fault(each)] or disturbances
    starts_s = [each.start_s for each in faults]
    return Sighting(
        replace(bay.record, name=name, channels=channels), starts_s, whole=not bay.derived
    )
