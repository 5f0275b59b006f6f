"""Location from the arrival times of travelling waves: Gale and others' (1993) types D and A."""

import math

import numpy as np

from gridsim.analysis.location import wavefronts
from gridsim.analysis.location.line import LineData, NoLocationError
from gridsim.analysis.location.result import Location, Position
from gridsim.analysis.location.three_ended import OTHERS
from gridsim.analysis.location.uncertainty import LENGTH_TOLERANCE
from gridsim.analysis.location.wavefronts import Front
from gridsim.arrays import Floats
from gridsim.record import VOLTAGES, Record

_CLOCK_S = 1e-6  # between two satellite clocks
_SPEED_TOLERANCE = {True: 0.005, False: 0.015}  # by whether the line's data give the speed


def from_arrivals(line: LineData, records: list[Record], warnings: list[str]) -> Location:
    """D = (L + v (ts - tr)) / 2, from the first front at every end. The clocks must agree.

    On a tapped line the waves pass the tap at one instant, which the two healthy legs agree on.
    """
    fronts = [wavefronts.first_front(record) for record in records]
    arrivals_s = _on_one_clock(records, fronts)
    crossings_s = [leg.length_km / leg.speed_km_per_s for leg in line.legs]
    number, far_s, mismatch_s = 0, arrivals_s[1], 0.0
    if line.tapped:
        at_tap_s = arrivals_s - crossings_s
        number = int(at_tap_s.argmin())
        healthy_s = at_tap_s[list(OTHERS[number])]
        far_s, mismatch_s = healthy_s.mean(), np.ptp(healthy_s)
    leg = line.legs[number]
    speed = leg.speed_km_per_s
    km = (leg.length_km + speed * (arrivals_s[number] - far_s)) / 2
    timing_s = math.hypot(_CLOCK_S, mismatch_s, *(front.spread_s for front in fronts))
    uncertainty = math.hypot(
        speed * timing_s / 2,
        _SPEED_TOLERANCE[leg.speed_is_known] * (km - leg.length_km / 2),
        LENGTH_TOLERANCE * leg.length_km,
    )
    inside_km = km if line.tapped else min(km, leg.length_km - km)
    slack_km = 0.02 * line.length_km
    if inside_km < -slack_km or speed * mismatch_s > slack_km:
        raise NoLocationError(
            f"the first waves arrive {np.ptp(arrivals_s) * 1e3:.6g} ms apart, which no fault on "
            "this line explains. The clocks differ, or the records are of different events."
        )
    # Waves from a fault on the line have one sign at every end; one that passes through has two.
    alike = all(fronts[0].currents @ front.currents > 0 for front in fronts)
    if not alike and inside_km < slack_km:
        raise NoLocationError("the first wave passes through the line: the fault is outside it.")
    if not alike:
        raise NoLocationError(
            "the first waves differ in sign between the ends. Either the fault is outside the line "
            "and the clocks differ, or one end's currents are reversed."
        )
    if not leg.speed_is_known:
        warnings.append(
            f"Waves were taken to travel at {speed:,.0f} km/s, as on an overhead line. A line file "
            "with z1_ohm_per_km and c1_nf_per_km sets the speed."
        )
    start_s = fronts[0].time_s - records[0].time_s[0]
    position = Position.on_leg(line, number, km)
    return Location.at(line, position, uncertainty, "travelling_wave", (start_s, start_s))


def _on_one_clock(records: list[Record], fronts: list[Front]) -> Floats:
    starts = [record.start_time for record in records if record.start_time is not None]
    if starts and len(starts) < len(records):
        raise NoLocationError("travelling waves need the start time of every record.")
    offsets_s = [(start - starts[0]) / np.timedelta64(1, "s") for start in starts]
    arrivals_s = np.array([front.time_s for front in fronts]) + (offsets_s or 0.0)
    # Recorders may keep different time zones, all of which are whole quarters of an hour apart.
    return np.array([math.remainder(each - arrivals_s[0], 900) for each in arrivals_s])


def from_echo(line: LineData, record: Record, guide: Location | None) -> Location:
    """D = v t / 2, where t is the delay of the first front's echo from the fault.

    Other fronts look like that echo, so it needs support: it must lie within the range of the
    `guide`, or the far bus must return a front of the other sign at 2 (L - D) / v.
    """
    if not {*VOLTAGES} <= {*record.channels}:
        raise NoLocationError(
            f"without voltages, echoes from the fault cannot be told from those behind "
            f"{record.name}. Add the record of the other end."
        )
    leg, front = line.legs[0], wavefronts.first_front(record)
    speed, length_km = leg.speed_km_per_s, leg.length_km
    surge_ohm = math.sqrt(leg.series().imag / leg.shunt().imag) if leg.speed_is_known else None
    delays_s, heights = wavefronts.later_fronts(record, front, 2 * length_km / speed, surge_ohm)
    distances = speed * delays_s / 2
    speed_tolerance = _SPEED_TOLERANCE[leg.speed_is_known]
    timing_km = speed * math.sqrt(2) * front.spread_s / 2
    slack_km = timing_km + speed_tolerance * length_km
    echoes = (heights > 0) & (distances < length_km - slack_km)
    if guide:
        echoes &= abs(distances - guide.distance_km) <= guide.uncertainty_km
    else:
        mirrored = abs(distances[:, None] + distances[heights < 0] - length_km) <= slack_km
        first_echo = np.cumsum(echoes) == 1
        echoes &= first_echo & mirrored.any(axis=1)
    if echoes.sum() != 1:
        raise NoLocationError(
            f"no one front in {record.name} is clearly the echo from the fault. "
            "Add the record of the other end."
        )
    km, delay_s = float(distances[echoes][0]), float(delays_s[echoes][0])
    uncertainty = math.hypot(timing_km, speed_tolerance * km, LENGTH_TOLERANCE * length_km)
    start_s = front.time_s - record.time_s[0]
    position, window_s = Position.on_leg(line, 0, km), (start_s, start_s + delay_s)
    return Location.at(line, position, uncertainty, "travelling_wave_one_ended", window_s)
