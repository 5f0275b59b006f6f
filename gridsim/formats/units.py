"""Units as files spell them."""

import re
import unicodedata

from gridsim.record import CURRENTS, VOLTAGES

_BASES = {
    "V": "v|volts?|voltios?|\u0432|вольт|伏特?",
    "A": "a|amps?|amp[eè]res?|amperios?|\u0430|ампер|安培?",
}
_PREFIXES = {
    "": 1.0,
    **dict.fromkeys(("k", "kilo", "к", "кило", "千"), 1e3),
    **dict.fromkeys(("m", "milli", "м", "毫"), 1e-3),
    **dict.fromkeys(("u", "μ", "micro", "мк"), 1e-6),
    "mega": 1e6,
}
_UNIT = {
    base: re.compile(
        rf"({'|'.join(_PREFIXES)})\s?(?:{spellings})[ _.]?(?:ac|dc|rms|pk|peak|pri|prim)?\.?"
    )
    for base, spellings in _BASES.items()
}


def to_si(unit: str) -> tuple[str, float]:
    """("V", 1000) for kV, and so on. A unit that is no voltage or current stays as it is."""
    plain = unicodedata.normalize("NFKC", unit).strip(" ()[]")
    for base, pattern in _UNIT.items():
        if match := pattern.fullmatch(plain.lower()):
            # MV and MA are megas to some and millis to programs that write capitals only.
            if match[1] in ("m", "м") and plain[0].isupper():
                break
            return base, _PREFIXES[match[1]]
    return unit.strip(), 1.0


def unit_by_name(channel: str) -> str:
    """The unit that gridsim's own channel names imply."""
    name = channel.lower()
    if name in VOLTAGES or name.startswith("v:"):
        return "V"
    return "A" if name in CURRENTS or name.startswith("i:") else ""
