"""A study's verdict, in the words of `gridsim analyze`."""

from collections.abc import Sequence

from dash import html

from gridsim.lab import widgets
from gridsim.lab.study import Study
from gridsim.reports import analysis_wording as wording

# The analysis words its remedies for the command line.
_REMEDIES = {
    "Give --line LINE.toml; with records from both ends, --length-km may do.": (
        "Enter or pick them; with records from both ends, the length may do."
    ),
    "Name them with --channels va=NAME,vb=NAME,vc=NAME,ia=NAME,ib=NAME,ic=NAME.": (
        "Choose them under Channels."
    ),
    "with --line-name": "under Line names",
    "Give it in a line file.": "Enter it with the line's data.",
}


def for_the_page(sentence: str) -> str:
    for of_command, of_page in _REMEDIES.items():
        sentence = sentence.replace(of_command, of_page)
    return sentence


def verdict_of(study: Study, more: Sequence[str] = ()) -> list[html.Div]:
    """Where the fault is comes first, then what each record shows."""
    sentences = [for_the_page(each) for each in wording.describe_verdict(study.verdict)]
    count = len(study.verdict.records)
    ordered = [*sentences[count:], " ".join([*sentences[:count], *more])]
    warnings = [for_the_page(each) for each in wording.other_warnings(study.verdict)]
    return widgets.verdict_box(ordered, warnings)
