"""$PARAMETER blocks: named values that are written into the columns which their names fill."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from gridsim.atp.cards import Card, parse_real

_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "ABS": abs,
    **{name.upper(): getattr(math, name) for name in ("sqrt", "exp", "log", "log10")},
    **{name.upper(): getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
}
_MOST_VARIABLES = 2_000


class Variables:
    """`given` replaces the deck's own values, by name without its padding underscores."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = {name.upper().rstrip("_"): value for name, value in given.items()}
        self._values = {"PI": math.pi, "KNT": 1.0}
        self._texts: dict[str, str] = {}
        self.names: set[str] = set()

    def substitute(self, cards: Iterable[Card]) -> Iterator[Card]:
        defining, pattern = False, None
        for card in cards:
            if card.text.startswith("$PARAMETER"):
                defining = True
            elif defining and card.is_blank:
                defining = False
                names = sorted(self._texts, key=len, reverse=True)
                pattern = re.compile("|".join(names)) if names else None
            elif defining:
                self._define(card)
            elif pattern and not card.is_blank and not card.text.startswith("/"):
                yield card._replace(text=pattern.sub(lambda m: self._texts[m[0]], card.text))
            else:
                yield card

    def _define(self, card: Card) -> None:
        match = re.fullmatch(r"\s*([A-Z_]\w*)\s*=\s*([^$]*?)\s*(\$\$)?", card.text, re.ASCII)
        if not match or len(self._values) > _MOST_VARIABLES:
            raise card.error(f"$PARAMETER takes up to {_MOST_VARIABLES:,} cards of NAME = formula.")
        name, formula, is_intermediate = match.groups()
        self.names.add(key := name.rstrip("_"))
        if re.fullmatch(r"'[^']*'", formula) and len(formula) - 2 <= len(name):
            self._texts[name] = formula[1:-1].ljust(len(name))
            return
        try:
            formula = str(self._given.get(key, formula)).upper()
            if (value := parse_real(formula)) is None:
                value = self._evaluate(ast.parse(formula, mode="eval").body)
            self._values[name] = value
            if not is_intermediate:
                self._texts[name] = _fitted(value, len(name))
        except (ArithmeticError, KeyError, ValueError, SyntaxError, RecursionError, MemoryError):
            raise card.error(
                "this formula has no value that fits the width of its name. It may use numbers, "
                f"earlier names, + - * / ** and {', '.join(_FUNCTIONS)}.",
                match.start(2) + 1,
            ) from None

    def _evaluate(self, node: ast.expr) -> float:
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.Name(id=name):
                return self._values[name]
            case ast.UnaryOp(op=sign, operand=operand):
                return _OPERATORS[type(sign)](self._evaluate(operand))
            case ast.BinOp(left=left, op=sign, right=right):
                return _OPERATORS[type(sign)](self._evaluate(left), self._evaluate(right))
            case ast.Call(func=ast.Name(id=name), args=[argument]):
                return _FUNCTIONS[name](self._evaluate(argument))
        raise ValueError


def _fitted(value: float, width: int) -> str:
    """The nearest number that can be written in `width` columns."""
    forms = [f"{value:#.{digits}{style}}" for digits in range(17) for style in "fE"]
    short = [re.sub(r"^(-?)0(?=\.\d)|(?<=E)\+0?|(?<=E-)0", r"\1", form) for form in forms]
    fitting = [form for form in short if len(form) <= width and math.isfinite(value)]
    best = min(fitting, key=lambda form: abs(float(form) - value))
    if abs(float(best) - value) > 0.05 * abs(value):
        raise ValueError
    return best.rjust(width)
