"""Which reader takes a branch card. A new type is a function and a line in READERS."""

from collections.abc import Callable

from gridsim.atp.cards import Card
from gridsim.atp.lines import read_line
from gridsim.atp.lumped import read_coupled, read_series
from gridsim.atp.nonlinear import read_inductor, read_resistor
from gridsim.atp.reader import Reader
from gridsim.atp.transformers import read_transformer

READERS: dict[int | None, Callable[[Reader, Card], None]] = {
    0: read_series,
    1: read_coupled,
    51: read_coupled,
    -1: read_line,
    92: read_resistor,
    99: read_resistor,
    93: read_inductor,
    98: read_inductor,
}
_REFUSED_TYPES: dict[int | None, str] = {
    91: "type-91 time-varying resistor",
    94: "type-94 branch (MODELS)",
    96: "type-96 hysteretic inductor",
    97: "type-97 time-varying resistor",
}
_REFUSED_WORDS = ("USE AB", "CASCADED PI", "CASCADE LINE", "KIZILCAY F-DEPENDENT")
_NO_EFFECT = ("BRANCH NAME:", "NONLIN NAME:")


def read_branch(reader: Reader, card: Card) -> None:
    words = card.words
    if words.startswith("TRANSFORMER"):
        read_transformer(reader, card)
    elif refused := next((each for each in _REFUSED_WORDS if each in words), None):
        reader.refuse(refused, card)
    elif card.code in _REFUSED_TYPES:
        reader.refuse(_REFUSED_TYPES[card.code], card)
    elif card.columns(15, 26) == "TACS CONTROL":
        reader.refuse("branch controlled by TACS", card)
    elif words.startswith(("USE AR", "USE RL", "USE OLD")):
        was, now = reader.inverse
        reader.inverse = now, was if words.startswith("USE OLD") else words.startswith("USE AR")
    elif words.startswith(_NO_EFFECT):
        return
    elif card.code in READERS:
        READERS[card.code](reader, card)
    else:
        raise card.error(
            f"{card.quote(card.text[:2])} is no branch type that can come here. Is the card "
            "shifted, or an earlier phase or a blank card missing?"
        )
