"""The request cards and the miscellaneous cards that open a case."""

import math
import re
from dataclasses import dataclass

import numpy as np

from gridsim.arrays import Floats
from gridsim.atp import limits
from gridsim.atp.cards import Card, Field, fields
from gridsim.atp.reader import Reader

TIMES = fields("DELTAT TMAX XOPT COPT EPSILN TOLMAT TSTART", 1, 8)
_COUNTS = fields("IOUT IPLOT IDOUBL KSSOUT MAXOUT IPUN MEMSAV ICAT NENERG IPRSUP", 1, 8, "whole")
_STATISTICS = (
    *fields("ISW ITEST IDIST", 1, 8, "whole"),
    *fields("AINCR XMAXMX DEGMIN DEGMAX STATFR SIGMAX", 25, 8),
    Field("NSEED", 73, 80, "whole"),
)
_SCAN = (Field("the request", 1, 24, "name"), *fields("FMIN DELF FMAX NPD", 25, 8))
_NO_EFFECT = re.compile(
    r"PRINTED NUMBER WIDTH|PNW\b|DIAGNOSTIC|PEAK VOLTAGE MONITOR|ABSOLUTE (TACS|U\.M\.) DIM"
    r"|RELATIVE TACS DIM|ZINC OXIDE|ZO\b|REDEFINE TOLERANCE|OMIT BASE CASE|PLOTTER PAPER|LIMIT ON"
    r"|PRINTER LINES|USER IDENTIF|NEW LIST SIZES|STATISTICS OUTPUT SALVAGE|BEGIN PEAK VALUE"
    r"|AUTO NAME|TACS WARN LIMIT|MODIFY SWITCH LOGIC|CUSTOM PLOT FILE|NO SORT|FREQUENCY SCAN OUT"
)
_WITH_ONE_MORE_CARD = ("CHANGE PRINTOUT FREQUENCY", "CHANGE PLOT FREQUENCY")
_SUPPORTING = re.compile(
    r"(LINE|CABLE) (CONSTANTS|PARAMETERS)|(JMARTI|SEMLYEN|NODA) SETUP|SATURATION|HYSTERESIS"
    r"|XFORMER|BCTRAN|DATA BASE MODULE|ACCESS MODULE|ZNO FITTER"
)
_KNOWN = re.compile(
    r"HARMONIC FREQUENCY SCAN|POCKET CALCULATOR|FIX SOURCE|START AGAIN|CABLE|LINE MODEL"
    r"|USER SUPPLIED SWITCH TIMES|FREE FORMAT|AVERAGE OUTPUT"
)


@dataclass
class Statistics:
    shots: int = 0
    """NENERG: negative for systematic switches."""
    test: int = 0
    uniform: bool = False
    window_deg: tuple[float, float] = (0.0, 360.0)
    frequency_hz: float = 0.0
    most_sigmas: float = 4.0
    seed: int = 0


@dataclass
class Header:
    card: Card
    statistics: Statistics
    step_s: float = 0.0
    duration_s: float = 0.0
    plot_every: int = 1
    frequency_hz: float | None = None
    scan_hz: Floats | None = None
    exact_lines: bool = False

    @property
    def steps(self) -> int:
        return max(round(self.duration_s / self.step_s), 1)


def read_header(reader: Reader, first: Card) -> Header:
    header, even_plots = Header(first, Statistics()), False
    while True:
        card = reader.take(first, "the card with the time step")
        if not re.match(r"\s*[A-Z]{2}", card.text):
            break
        even_plots |= card.words.startswith("ALLOW EVEN PLOT")
        _read_request(reader, card, header)
    header.card = card
    header.step_s, header.duration_s, xopt, copt, _, _, start_s = card.read(TIMES)
    if min(xopt, copt) < 0:
        raise card.error("XOPT and COPT cannot be negative.", TIMES[2])
    if start_s:
        reader.refuse("a run that starts at TSTART", card)
    reader.deck_units = reader.units = xopt, copt
    card = reader.take(card, "the card with IOUT and IPLOT")
    counts = card.read(_COUNTS) if not card.is_blank else [0] * len(_COUNTS)
    # An odd interval keeps step-to-step oscillation in sight, so ATP makes it odd.
    header.plot_every = max(counts[1], 1) | (not even_plots)
    if counts[8]:
        _read_statistics(reader.take(card, "the statistics card"), counts[8], header.statistics)
    if counts[5] == -1:
        reader.take(card, "the card of printout intervals")
    return header


def _read_request(reader: Reader, card: Card, header: Header) -> None:
    words = card.words
    if words.startswith(_WITH_ONE_MORE_CARD):
        reader.take(card, "the card of intervals")
        if "PLOT" in words:
            reader.warn("CHANGE PLOT FREQUENCY is not followed: the samples stay even", card)
    elif _NO_EFFECT.match(words) or words.startswith("ALLOW EVEN PLOT"):
        return
    elif words.startswith("FREQUENCY SCAN"):
        header.scan_hz = _scan_frequencies(card)
    elif words.startswith("POWER FREQUENCY"):
        layout = (Field("the request", 1, 24, "name"), Field("STATFR", 25, 80))
        header.frequency_hz = abs(card.read(layout)[1]) or None
    elif words.startswith("EXACT PHASOR EQUIVALENT"):
        header.exact_lines = True
    elif match := _SUPPORTING.match(words):
        raise card.error(
            f"{match[0]} is one of ATP's supporting routines, which gridsim does not run. Run the "
            "deck that includes what it punched."
        )
    elif match := _KNOWN.match(words):
        reader.refuse(match[0], card)
    else:
        reader.refuse(f"the unknown request {card.quote(words)}", card)


def _scan_frequencies(card: Card) -> Floats:
    _, lowest, spacing, highest, per_decade = card.read(_SCAN)
    if not (0 < lowest <= highest and (spacing > 0 or per_decade > 0)):
        raise card.error("a scan needs 0 < FMIN <= FMAX, and either DELF or NPD.", _SCAN[1])
    span = (
        (highest - lowest) / spacing if spacing > 0 else math.log10(highest / lowest) * per_decade
    )
    if span >= limits.MAX_FREQUENCIES:
        raise card.error(f"a scan has at most {limits.MAX_FREQUENCIES:,} frequencies.", _SCAN[2])
    counts = np.arange(math.floor(span + 1e-6) + 1)
    return lowest + spacing * counts if spacing > 0 else lowest * 10 ** (counts / per_decade)


def _read_statistics(card: Card, shots: int, statistics: Statistics) -> None:
    values = card.read(_STATISTICS) if not card.is_blank else [0] * len(_STATISTICS)
    _, test, law, _, _, least_deg, most_deg, frequency_hz, sigmas, seed = values
    if not 0 <= test <= 3:
        raise card.error("ITEST should be 0 to 3.", _STATISTICS[1])
    statistics.shots, statistics.test, statistics.uniform = shots, test, law > 0
    statistics.window_deg = least_deg, most_deg or 360.0
    statistics.frequency_hz, statistics.most_sigmas = abs(frequency_hz), abs(sigmas) or 4.0
    statistics.seed = abs(seed)
