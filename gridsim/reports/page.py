"""One self-contained HTML page: the verdict first, then figures, tables and settings."""

import base64
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from gridsim.formats.output import replacing
from gridsim.reports.wording import Table
from gridsim.version import __version__


def write_page(
    path: Path,
    title: str,
    verdict: Sequence[str],
    figures: Mapping[str, Figure],
    tables: Mapping[str, Table],
    settings: str = "",
) -> Path:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gridsim.reports", "."), autoescape=True
    )
    html = environment.get_template("page.html").render(
        title=title,
        verdict=verdict,
        figures={heading: _png(figure) for heading, figure in figures.items()},
        tables={heading: table for heading, table in tables.items() if table.rows},
        settings=settings,
        version=__version__,
    )
    with replacing(path) as temporary:
        temporary.write_text(html, encoding="utf-8")
    return path


def _png(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    return base64.b64encode(image.getvalue()).decode()
