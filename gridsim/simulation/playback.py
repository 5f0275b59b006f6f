"""Plays a recorded file to a relay."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gridsim.analysis.channels import identify
from gridsim.arrays import Floats
from gridsim.components.line import Line
from gridsim.errors import ChannelError, ScenarioError, suggest
from gridsim.instruments.sampler import Clock, sample_count
from gridsim.protection.hosting import HostedRelay
from gridsim.protection.relay import Relay
from gridsim.protection.signals import relay_timelines, sample_timelines
from gridsim.protection.site import Site
from gridsim.protection.station import Station
from gridsim.protection.virtual_relay import Connections
from gridsim.record import CURRENTS, VOLTAGES, Event, Record, require_record
from gridsim.scenario.equipment import Equipment
from gridsim.scenario.scenario import Scenario, require_scenario, with_preset
from gridsim.scenario.settings import Simulation
from gridsim.simulation.case import Case
from gridsim.simulation.result import Value

_BLOCK_SAMPLES = 4096
_OVERSAMPLING = 16  # of the relay's rate, to stand for continuous time ahead of its filter


class Playback(NamedTuple):
    """What a relay made of a record. Times count from the record's first sample."""

    record: Record
    """The samples as the relay took them, with its signals as digital channels."""
    events: list[Event]
    results: dict[str, Value]
    settings: Relay
    """With every derived setting filled in."""
    warnings: list[str]


def play(
    record: Record,
    relay: Relay | str,
    scenario: Scenario | None = None,
    *,
    line: Line | None = None,
    remote: Sequence[Record] = (),
    channels: Mapping[str, str] | None = None,
) -> Playback:
    """Play a record to a scenario's relay, given by name, or to a `Relay` that protects `line`.

    The record already holds what its instruments did, so of the relay's input chain only the
    filter applies. A differential element needs the synchronised `remote` records.
    """
    for each in (record, *remote):
        require_record(each)
    bay = identify(record, channels)
    if isinstance(relay, str):
        name, (settings, site) = relay, _from_scenario(relay, scenario)
        if bay.record.frequency_hz and abs(bay.record.frequency_hz / site.frequency_hz - 1) > 0.1:
            raise ScenarioError(
                f"the record is of a {bay.record.frequency_hz:g} Hz system, and the scenario of a "
                f"{site.frequency_hz:g} Hz one. Change simulation.frequency_hz."
            )
    else:
        name, (settings, site) = "relay", _standing_alone(relay, line, bay.record)
    _check_inputs(settings, bay.record, bool(remote))
    count = sample_count(record.duration_s, site.sample_rate_hz)
    values = _sampled(bay.record, bay.rotation, settings, site, count, 0.0)
    if "differential" in settings.functions:
        far = [
            _sampled(
                each.record, each.rotation, settings, site, count, _lead_s(record, each.record)
            )[3:]
            for each in map(identify, remote)
        ]
        values = np.concatenate([values, np.sum(far, axis=0)])

    station = Station()
    hosted = HostedRelay(settings, Connections(name, site, station, ()), len(values), 0)
    hosted.prime(np.full((len(values), hosted.history_samples), np.nan))
    for first in range(0, count, _BLOCK_SAMPLES):
        hosted.process(first, values[:, first : first + _BLOCK_SAMPLES])
        station.run_through((min(first + _BLOCK_SAMPLES, count) - 1) / site.sample_rate_hz)
    hosted.finish()

    seen = Record.from_channels(
        dict(zip(VOLTAGES + CURRENTS, values, strict=False)),
        site.sample_rate_hz,
        site.frequency_hz,
        name,
    )
    timelines = relay_timelines(hosted.relay)
    seen.digital_channels = tuple(timelines)
    seen.digital = sample_timelines(timelines.values(), site.clock, 0, count)
    warnings = list(dict.fromkeys([*record.warnings, *bay.warnings]))
    if bay.rotation == "ACB":
        warnings.append(
            "The rotation is ACB, so the relay's phases B and C are the record's C and B."
        )
    if "pott" in settings.functions:
        warnings.append("No far relay takes part in a playback, so pott receives no permission.")
    return Playback(seen, sorted(station.events), hosted.relay.results, settings, warnings)


def relay_settings(scenario: Scenario) -> dict[str, Relay]:
    """Each relay with its preset, and every setting derived from the network, filled in."""
    require_scenario(scenario)
    return {name: placed.settings for name, placed in Case(scenario).relays.items()}


def _from_scenario(name: str, scenario: Scenario | None) -> tuple[Relay, Site]:
    if scenario is not None:
        require_scenario(scenario)
    known = scenario.relay if scenario else {}
    if scenario is None or name not in known:
        raise ScenarioError(f"the scenario has no relay {name}. {suggest(name, known)}")
    exact_clock = {f"relay.{name}.clock_offset_ms": None, f"relay.{name}.clock_drift_ppm": None}
    placed = Case(scenario.with_values(exact_clock)).relays[name]
    return placed.settings, placed.site


def _standing_alone(relay: Relay, line: Line | None, record: Record) -> tuple[Relay, Site]:
    bundle = Scenario.model_construct()
    relay = with_preset(bundle, relay).model_copy(update={"ct": None, "adc_bits": None})
    frequency_hz = record.frequency_hz or 60.0
    if line:
        settings = Simulation(frequency_hz=frequency_hz)
        line = Equipment(simulation=settings, line={"L": line}).filled_line("L")
    rate_hz = relay.rate_hz(0.0, frequency_hz)
    relay.check(_OVERSAMPLING * rate_hz, frequency_hz)
    rated_kv = relay.rated_kv
    if rated_kv is None and "va" in record.channels:
        first_cycle = record.voltages[:, record.time_s < record.time_s[0] + 1 / frequency_hz]
        rated_kv = float(np.sqrt(3 * np.nanmean(first_cycle**2))) / 1e3
    site = Site(frequency_hz, Clock(rate_hz), rated_kv or 1.0, line)
    return relay.settled(site), site


def _check_inputs(relay: Relay, record: Record, has_remote: bool) -> None:
    if "differential" in relay.functions and not has_remote:
        raise ChannelError("A differential element needs the record of the far end too.")
    for key, element in relay.elements.items():
        by_current_alone = key == "differential" or getattr(element, "direction", "") == "none"
        for channel, needed in (("ia", element.needs_current), ("va", not by_current_alone)):
            if needed and channel not in record.channels:
                raise ChannelError(f"{key} needs {channel} and its phases, which the record lacks.")


def _lead_s(record: Record, other: Record) -> float:
    """How long before `record` the other one starts."""
    if record.start_time is None or other.start_time is None:
        return float(record.time_s[0] - other.time_s[0])
    return float((record.start_time - other.start_time) / np.timedelta64(1, "s"))


def _sampled(
    record: Record, rotation: str, relay: Relay, site: Site, count: int, lead_s: float
) -> Floats:
    """va vb vc ia ib ic at the relay's rate; NaN where the record has none."""
    from scipy import interpolate, signal  # slow to import

    fine_hz = site.sample_rate_hz * (_OVERSAMPLING if relay.filter_hz else 1)
    stride = round(fine_hz / site.sample_rate_hz)
    time_s = record.time_s[0] + lead_s + np.arange((count - 1) * stride + 1) / fine_hz
    values = np.full((6, len(time_s)), np.nan)
    known_s, places = np.unique(record.time_s, return_index=True)
    outside = (time_s < known_s[0] - 1e-9) | (time_s > known_s[-1] + 1e-9)
    order = (0, 2, 1, 3, 5, 4) if rotation == "ACB" else range(6)
    for row, channel in zip(order, VOLTAGES + CURRENTS, strict=True):
        if channel in record.channels:
            known = record[channel][places]
            values[row] = interpolate.CubicSpline(known_s, np.nan_to_num(known))(time_s)
            missing = outside | (np.interp(time_s, known_s, np.isnan(known)) > 0)
            if relay.filter_hz:
                sections = signal.butter(
                    relay.filter_order, relay.filter_hz, fs=fine_hz, output="sos"
                )
                start = signal.sosfilt_zi(sections) * values[row, 0]
                values[row] = signal.sosfilt(sections, values[row], zi=start)[0]
            values[row, missing] = np.nan
    return np.ascontiguousarray(values[:, ::stride])
