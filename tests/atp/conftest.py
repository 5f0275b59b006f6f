"""Writing cards by column, so that a test states only its values."""

import pytest

import gridsim


def _number(value, width):
    if isinstance(value, str):
        return value.rjust(width)
    forms = (
        f"{value:#.{digits}g}".replace("e+0", "E").replace("e-0", "E-")
        for digits in range(15, 0, -1)
    )
    return next(form for form in forms if len(form) <= width).rjust(width)


class Cards:
    def __init__(self, folder):
        self.folder = folder

    @staticmethod
    def row(*values, width=16):
        return "".join(_number(value, width) for value in values)

    def branch(self, first, second="", *values, code="", copy=("", ""), out="", width=6, tail=""):
        text = f"{code:>2}{first:6}{second:6}{copy[0]:6}{copy[1]:6}{self.row(*values, width=width)}"
        return f"{text + tail:79}{out}" if out else text + tail

    def switch(self, first, second="", *values, code="", kind="", out="", master=""):
        text = f"{code:>2}{first:6}{second:6}{self.row(*values, width=10):40}{kind:10}{master}"
        return f"{text:79}{out}"

    def source(self, code, node, *values, start="", stop="", current=False):
        values = [*values, *[""] * (5 - len(values)), start, stop]
        return f"{code}{node:6}{'-1' if current else '':2}{self.row(*values, width=10)}"

    def table(self, *points, width=16):
        return [*(self.row(*point, width=width) for point in points), "9999".rjust(width)]

    def write(
        self,
        branches,
        switches=(),
        sources=(),
        outputs=(" 1",),
        *,
        step=1e-5,
        end=0.02,
        units=(),
        requests=(),
        counts=("       1       1",),
    ):
        lines = ["BEGIN NEW DATA CASE", *requests, self.row(step, end, *units, width=8), *counts]
        for cards in (branches, switches, sources, outputs, ()):
            lines += [*cards, "BLANK"]
        path = self.folder / "study.atp"
        path.write_text("\n".join([*lines, "BEGIN NEW DATA CASE", "BLANK", ""]))
        return path

    def run(self, *classes, **options):
        (shot,) = gridsim.simulate_deck(self.write(*classes, **options))
        return shot.record


@pytest.fixture
def cards(tmp_path):
    return Cards(tmp_path)
