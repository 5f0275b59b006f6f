"""One self-contained HTML page: the verdict first, then figures, tables and settings."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from gridsim.formats.output import replacing
from gridsim.reports.style import png
from gridsim.reports.wording import Table
from gridsim.version import __version__

_MOST_ROWS = 500


def write_page(
    path: Path,
    title: str,
    verdict: Sequence[str],
    figures: Mapping[str, Figure],
    tables: Mapping[str, Table],
    settings: str = "",
    warnings: Sequence[str] = (),
) -> Path:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gridsim.reports", "."), autoescape=True
    )
    html = environment.get_template("page.html").render(
        title=title,
        verdict=verdict,
        figures={
            heading: base64.b64encode(png(each)).decode() for heading, each in figures.items()
        },
        tables={heading: table for heading, table in tables.items() if table.rows},
        settings=settings,
        warnings=warnings,
        most_rows=_MOST_ROWS,
        version=__version__,
    )
    with replacing(path) as temporary:
        temporary.write_text(html, encoding="utf-8")
    return path
