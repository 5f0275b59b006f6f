"""The dates and time codes of a configuration file."""

import re
from datetime import datetime

import numpy as np

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_DATE = re.compile(r"\s*(\d{1,4})\s*[/.-]\s*(\d{1,2}|[a-z]{3})\s*[/.-]\s*(\d{1,4})[\s,t]*(.*)")
_TIME = re.compile(r"(\d\d?)\s*:\s*(\d\d?)\s*:\s*(\d\d?)(?:[.,:](\d*))?\s*([ap]m)?[\s,]*")


def has_nanoseconds(text: str) -> bool:
    return re.search(r"[.,]\d{7}", text) is not None


def parse_instant(text: str, month_first: bool) -> np.datetime64 | None:
    """None if there is no such date."""
    date = _DATE.fullmatch(text.lower()[:100])
    time = date and _TIME.fullmatch(date[4])
    if not (date and time):
        return None
    day, month, year = date[1], date[2], date[3]
    if len(day) == 4:
        year, day = day, year
    elif month_first and month.isdigit():
        month, day = day, month
    hour, minute, second = int(time[1]), int(time[2]), int(time[3])
    if time[5]:
        hour = hour % 12 + 12 * (time[5] == "pm")
    full_year = int(year) + (0 if len(year) > 2 else 2000 if int(year) < 70 else 1900)
    if second > 60 or not 1900 <= full_year <= 2130:
        return None
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month) + 1
        start = datetime(full_year, number, int(day), hour, minute)
    except ValueError:
        return None
    nanoseconds = second * 10**9 + int((time[4] or "").ljust(9, "0")[:9])
    return np.datetime64(start, "ns") + np.timedelta64(nanoseconds, "ns")


def format_instant(instant: np.datetime64, revision: int, nanoseconds: bool) -> str:
    date, time = np.datetime_as_string(instant, "ns" if nanoseconds else "us").split("T")
    year, month, day = date.split("-")
    return (
        f"{month}/{day}/{year[2:]},{time}" if revision == 1991 else f"{day}/{month}/{year},{time}"
    )


def parse_utc_offset(code: str) -> float | None:
    """Seconds, from a code such as -5h30."""
    match = re.fullmatch(r"([+-]?)(\d\d?)(?:h(\d\d?)?)?t?", code.lower())
    if not match:
        return None
    return (-60.0 if match[1] == "-" else 60.0) * (60 * int(match[2]) + int(match[3] or 0))


def format_utc_offset(seconds: float) -> str:
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    sign = "-" if seconds < 0 else "+" if seconds else ""
    return f"{sign}{hours}h{minutes:02}" if minutes else f"{sign}{hours}"
