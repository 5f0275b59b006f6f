"""The look that every figure shares."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct with every common colour blindness.
PHASE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
INK, GREY, GRID = "#1c2330", "#5a6472", "#e6e9ee"
PERIOD_COLOURS = {"pre-fault": "#e8f2fa", "fault": "#fcebdc", "other": "#ececf1"}


class NotebookFigure(Figure):
    """Shows itself in a notebook, although pyplot, which would keep it alive, never sees it."""

    def _repr_png_(self) -> bytes:
        return png(self)


def new_figure(height_in: float) -> Figure:
    return NotebookFigure(figsize=(10, height_in), layout="constrained")


def png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    return image.getvalue()


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(color=GREY, labelsize=9)
    axes.grid(color=GRID)
    axes.set_axisbelow(True)


def shortened(name: str, most: int = 32) -> str:
    """A name from a file can be long enough to squeeze the plot out of its figure."""
    return name if len(name) <= most else f"{name[: most - 3]}..."
