"""The exceptions that gridsim raises for bad input and failed runs."""

import difflib
from collections.abc import Iterable


class GridsimError(Exception):
    """Base of every error whose message is meant for the user."""


class ScenarioError(GridsimError, ValueError):
    """A scenario or one of its settings is wrong."""

    def __init__(self, problem: str, table: str = "", file: str = "") -> None:
        super().__init__(problem, table, file)
        self.problem = problem
        self.table = table
        self.file = file

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.file, self.table and f"[{self.table}]") if part)
        return f"{place}: {self.problem}" if place else self.problem

    def within(self, table: str = "", file: str = "") -> "ScenarioError":
        """The same error, with the parts of its place that were not yet known."""
        return ScenarioError(self.problem, self.table or table, self.file or file)


class SimulationError(GridsimError):
    """A valid scenario could not be solved."""


class ResourceError(GridsimError):
    """A run needs more memory or disk than there is, or its output cannot be written."""


class FileError(GridsimError):
    """A file is missing, unreadable or not what it claims to be."""


class SignalError(GridsimError, ValueError):
    """A signal, or the settings of a method, cannot give a trustworthy result."""


class ChannelError(GridsimError, KeyError):
    """A record has no such channel."""

    def __str__(self) -> str:
        return str(self.args[0])


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    names = list(known)
    by_lower_case = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    nearest = nearest or [name for name in by_lower_case if name.startswith(f"{word.lower()}_")]
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]}?"
    if not names:
        return "There are none."
    return f"Choose from {', '.join(names[:30])}{' and others' if len(names) > 30 else ''}."
