"""The menu with which a view picks one record, and one disturbance in it."""

from typing import Any

from dash import Dash, Input, Output, State, html

from gridsim.lab import widgets
from gridsim.lab.bench import Bench
from gridsim.lab.callbacks import answer, only_in
from gridsim.lab.study import Focus, Study


def focus_menu(view: str) -> html.Div:
    return widgets.menu("Record and disturbance", f"{view}-focus")


def connect_focus(app: Dash, bench: Bench, view: str) -> None:
    @answer(
        app,
        view,
        Output(f"{view}-focus", "options"),
        Output(f"{view}-focus", "value"),
        Input("view", "value"),
        Input("study", "data"),
        State(f"{view}-focus", "value"),
    )
    def list_focuses(shown: str, token: str | None, chosen: str | None) -> list[Any]:
        only_in(view, shown)
        titles = {f"{token}/{k}": each.title for k, each in enumerate(bench.study(token).focuses)}
        return [widgets.options(titles), chosen if chosen in titles else next(iter(titles))]


def focused(bench: Bench, value: str | None) -> tuple[Study, Focus]:
    token, _, number = (value or "").partition("/")
    study = bench.study(token)
    return study, study.focuses[int(number)]
