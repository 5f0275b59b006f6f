"""A description of a corpus, made from its file alone."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from gridsim.campaign.corpus_file import CorpusFile
from gridsim.campaign.label_table import Labels

_MOST_LISTED = 12
_SIMULATED = (
    "The labels come from the simulator's own switches. The waveforms hold only what the input "
    "below models, so a score on them is not a score on field records."
)
_CONVERTED = "The records were read from another file, and have no labels."


def datasheet(file: CorpusFile, labels: Labels) -> str:
    statuses, total = Counter(file.column("status")), len(labels["case"])
    simulated = bool(file.scenario_toml.strip() or file.deck)
    parts = [
        f"# Datasheet: {_plain(file.path.name)}",
        f"{'Simulated' if simulated else 'Converted'} by gridsim {_plain(file.version)}; "
        f"{file.path.stat().st_size / 1e6:,.1f} MB. "
        f"Of its {file.cases:,} cases, {statuses['ok']:,} are ok, {statuses['failed']:,} failed "
        f"and {statuses['pending']:,} are pending. The tables below cover {total:,}.",
        _SIMULATED if simulated else _CONVERTED,
        "## Records",
        _table(
            ("record", "channels", "rate, Hz", "samples", "stored as"),
            (_record_row(file, name) for name in file.records),
        ),
    ]
    if "kind" in labels and "split" in labels:
        counts = Counter(zip(labels["kind"], labels["split"], strict=True))
        splits = ("train", "validation", "test")
        rows = (
            (kind, f"{count:,}", *(f"{counts[kind, split]:,}" for split in splits))
            for kind, count in Counter(labels["kind"]).most_common()
        )
        parts += ["## Kinds and splits", _table(("kind", "cases", *splits), rows)]
    if columns := [(name, *_spread(values)) for name, values in labels.items() if name != "case"]:
        parts += ["## Labels, draws and results", _table(("column", "cases", "values"), columns)]
    if statuses["failed"]:
        reasons = Counter(filter(None, file.column("error"))).most_common(_MOST_LISTED)
        parts += ["## Failures", _table(("commonest reasons", "cases"), reasons)]
    if file.deck:
        options = f"Run with {_plain(file.deck_options)}."
        parts += ["## ATP deck", options, _fenced(file.deck, "text")]
    elif simulated:
        parts += ["## Scenario", _fenced(file.scenario_toml, "toml")]
    return "\n\n".join(parts) + "\n"


def _fenced(text: str, language: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}{language}\n{text.rstrip()}\n{fence}"


def _record_row(file: CorpusFile, name: str) -> Sequence[object]:
    record, dataset = file.records[name], file.dataset(f"records/{name}/analog")
    pairs = zip(record["channels"], record["units"], strict=False)
    return (
        name,
        ", ".join(f"{channel} ({unit})" for channel, unit in pairs),
        f"{record['sample_rate_hz']:g}",
        record["samples"],
        f"{dataset.dtype}{', gzip' * bool(dataset.compression)}",
    )


def _spread(values: np.ndarray) -> tuple[str, str]:
    """How many cases have a value, and what the values are."""
    if values.dtype.kind == "O":
        counts = Counter(filter(None, values))
        listed = ", ".join(f"{text} ({count:,})" for text, count in sorted(counts.items()))
        many = len(counts) > _MOST_LISTED
        return f"{counts.total():,}", f"{len(counts):,} different" if many else listed
    if not (present := values[~np.isnan(values)]).size:
        return "0", ""
    least, median, greatest = np.percentile(present, [0, 50, 100])
    return f"{present.size:,}", f"{least:.5g} to {greatest:.5g}, median {median:.5g}"


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *([_plain(x) for x in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _plain(value: object) -> str:
    """Names come from users' files, so none is read as markup."""
    return re.sub(r"[\\`*\[\]<>|&]", r"\\\g<0>", " ".join(str(value).split()))
