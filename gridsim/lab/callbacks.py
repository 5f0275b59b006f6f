"""Callbacks that show an error on the page, and leave everything else on it as it was."""

import logging
import threading
from collections.abc import Callable, Sequence
from typing import Any

from dash import Dash, Input, Output, State, no_update
from dash.exceptions import PreventUpdate

import gridsim
from gridsim.lab.summaries import for_the_page

Handler = Callable[..., Sequence[Any]]

# The shelves, and the estimators' caches, are not made for threads.
_ONE_AT_A_TIME = threading.Lock()


def answer(
    app: Dash, problem: str, *wiring: Output | Input | State, at_start: bool = False
) -> Callable[[Handler], None]:
    """The handler returns a value for each output. An error goes to the box `problem` names."""
    outputs = [each for each in wiring if isinstance(each, Output)]
    sources = [each for each in wiring if not isinstance(each, Output)]
    box = Output(f"{problem}-problem", "children", allow_duplicate=True)

    def register(handler: Handler) -> None:
        def respond(*values: Any) -> list[Any]:
            try:
                with _ONE_AT_A_TIME:
                    return [*handler(*values), None]
            except PreventUpdate:
                raise
            except gridsim.GridsimError as error:
                message = for_the_page(str(error))
            except Exception as error:
                logging.getLogger(__name__).exception("The lab failed in %s", handler.__name__)
                message = f"gridsim failed here ({type(error).__name__}). The terminal has details."
            return [*[no_update] * len(outputs), message]

        held_back: Any = "initial_duplicate" if at_start else True
        app.callback(*outputs, box, *sources, prevent_initial_call=held_back)(respond)

    return register


def only_in(view: str, shown: str) -> None:
    """A hidden view does no work."""
    if shown != view:
        raise PreventUpdate
