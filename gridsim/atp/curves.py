"""Tables of points, and the exponential law of a metal-oxide arrester as such a table."""

import math
from collections.abc import Sequence

import numpy as np

from gridsim.atp import limits
from gridsim.atp.cards import Card, fields
from gridsim.atp.reader import Reader

Points = tuple[tuple[float, float], ...]
Table = list[tuple[Card, list[float]]]

_VOLTAGE_ERROR = 1e-4
_LEAST_A, _MOST_A = 1e-6, 1e7


def read_table(reader: Reader, card: Card, labels: str, width: int) -> tuple[Table, Card]:
    """The cards up to the one with 9999, and that card."""
    table: Table = []
    while True:
        last = reader.take(card, "a table that ends with 9999")
        if last.words.split(",")[0].rstrip(". 0") == "9999" or last.words.startswith("9999 "):
            return table, last
        if len(table) == limits.MAX_POINTS:
            raise last.error(f"a table has at most {limits.MAX_POINTS:,} points.")
        table.append((last, last.read(fields(labels, 1, width))))


def odd_curve(table: Table, card: Card, series_ohms: float = 0.0) -> Points:
    """(volts or flux, amperes) above the origin, from cards of (amperes, volts or flux)."""
    given = [(each, (x + series_ohms * amperes, amperes)) for each, (amperes, x) in table]
    above = [(each, point) for each, point in given if max(point) > 0]
    last = (0.0, 0.0)
    for each, point in above:
        if point[0] <= last[0] or point[1] < last[1]:
            raise each.error("the points of a curve should rise from the origin in both columns.")
        last = point
    if not above or not last[1]:
        raise card.error("this curve has no point with a current above zero.")
    points = tuple(point for _, point in above)
    xs, amperes = np.array([(0.0, 0.0), *points]).T
    for each, (x, current) in given:
        if min(x, current) < 0 and not math.isclose(
            np.interp(-x, xs, amperes), -current, rel_tol=1e-4
        ):
            raise each.error("gridsim runs only curves that are the same in both directions.")
    return points


def exponential_curve(table: Table, card: Card, reference_v: float, columns: float) -> Points:
    """Chords of i = COEF (v / VREF)^EXPON, each law from its VMIN up, and linear below them all."""
    if not table:
        raise card.error("this arrester has no COEF, EXPON and VMIN.")
    points: list[tuple[float, float]] = []
    ceilings: Sequence[float] = [*(values[2] for _, values in table[1:]), math.inf]
    for (each, (factor, exponent, floor)), ceiling in zip(table, ceilings, strict=True):
        if not (factor > 0 and 1 <= exponent <= 1000 and 0 <= floor < ceiling):
            raise each.error("COEF should be positive, EXPON 1 to 1000, and VMIN should rise.")
        log_a = math.log(factor * columns)
        least, most = ((math.log(amperes) - log_a) / exponent for amperes in (_LEAST_A, _MOST_A))
        low = max(math.log(floor), least) if floor else least
        high = min(math.log(ceiling), most)
        # A chord over d in ln(v) strays from the law by (EXPON - 1) d^2 / 8 of the voltage.
        spacing = math.sqrt(8 * _VOLTAGE_ERROR / max(exponent - 1, 1e-3))
        count = math.ceil((high - low) / spacing) if high > low else 0
        for log_v in np.linspace(low, high, count, endpoint=math.isinf(ceiling)):
            point = reference_v * math.exp(log_v), math.exp(log_a + exponent * log_v)
            if not points or (point[0] > points[-1][0] and point[1] > points[-1][1]):
                points.append(point)
        if len(points) > limits.MAX_POINTS:
            raise each.error(f"this law needs more than the limit of {limits.MAX_POINTS:,} points.")
    if not points:
        raise card.error(f"this arrester carries no current between {_LEAST_A} and {_MOST_A} A.")
    return tuple(points)
