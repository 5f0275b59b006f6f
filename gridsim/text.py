"""Text and TOML files as people save them."""

import codecs
import pickle
import re
import tomllib
import unicodedata
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from gridsim.errors import FileError

MAX_TOML_BYTES = 16 * 2**20

_SMALL_FILE_BYTES = 2**16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["gb18030", "big5", "cp932", "cp949", "cp1251", "cp866", "cp1250", "cp1252", "cp1253"]
_LOWER, _UPPER = (
    "[\u0430-\u044f\u0451\u0454\u0456\u0457]",
    "[\u0410-\u042f\u0401\u0404\u0406\u0407]",
)
_RUSSIAN_WORD = re.compile(f"{_UPPER}*{_LOWER}*|{_LOWER}{_UPPER}{{1,2}}{_LOWER}?|\u2116")


def unicode_encoding(data: bytes) -> str:
    """The Unicode encoding that a file's first bytes show; UTF-8 if they show none."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return "utf-8"


def decode_text(data: bytes, encoding: str | None, warnings: list[str]) -> str:
    """Text with \\n line ends and no padding. A guessed code page is noted in `warnings`."""
    marked = unicode_encoding(data)
    if marked != "utf-8":
        text = data.decode(marked, errors="replace")
    elif encoding:
        try:
            text = data.decode(encoding)
        except (LookupError, UnicodeError):
            raise FileError(f"its text is not in an encoding called {encoding}.") from None
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            guess = guess_code_page(data)
            text = data.decode(guess, errors="replace")
            warnings.append(
                f"The text is not Unicode, and was read as {guess}. "
                "If names look wrong, give the encoding."
            )
    text = unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def guess_code_page(data: bytes) -> str:
    """A few channel names are too little for statistics, so spelling is tried first."""
    words = [word for word in re.findall(rb"[@-~\x80-\xff]+", data[:200_000]) if not word.isascii()]
    runs = re.findall(rb"[\x80-\xff]+", b" ".join(dict.fromkeys(words)))
    total = sum(map(len, runs))
    # DOS pages keep their letters where Windows pages keep punctuation.
    dos = sum(byte < 0xA6 for run in runs for byte in run) > total / 2
    # Accents come one or two together, among plain letters.
    if all(len(run) <= 2 for run in runs) and (
        any(len(run) == 1 for run in runs) or all(re.search(rb"[a-z]{2}", word) for word in words)
    ):
        alone = all(re.fullmatch(rb"[IU]?[\xc0-\xff]+", word) for word in words)
        return "cp1251" if alone and words else "cp850" if dos else "cp1252"
    for encoding in ("cp1251", "cp866"):
        spelt = (run for run in runs if _RUSSIAN_WORD.fullmatch(run.decode(encoding, "replace")))
        if sum(map(len, spelt)) >= 0.85 * total:
            return encoding
    # The common Chinese characters. Korean shares only the lower half of their first bytes.
    common = [run for run in runs if re.fullmatch(rb"(?:[\xa1-\xa3\xb0-\xd7][\xa1-\xfe])+", run)]
    if sum(map(len, common)) >= 0.9 * total and any(max(run[::2]) > 0xC8 for run in common):
        return "gb18030"

    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words)[:20_000], cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp866" if dos else "cp1252"


def read_bytes(path: Path, limit: int) -> bytes:
    """A whole file, refused if longer than `limit` bytes."""
    try:
        with path.open("rb") as file:
            # A read allocates all that it asks for, and most files are small.
            data = file.read(min(limit, _SMALL_FILE_BYTES) + 1)
            if len(data) > _SMALL_FILE_BYTES:
                data += file.read(limit + 1 - len(data))
    except OSError as error:
        raise FileError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(data) > limit:
        raise FileError(f"{path}: larger than the limit of {limit / 2**20:g} MB for its kind.")
    return data


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file in any Unicode encoding, with any line ends."""
    data = read_bytes(path, MAX_TOML_BYTES)
    if len(data) <= _SMALL_FILE_BYTES:
        with suppress(RecursionError):  # tables can be nested too deeply to pickle
            return pickle.loads(_pickled_tables(data, str(path)))
    return _tables(data, str(path))


@lru_cache(maxsize=64)
def _pickled_tables(data: bytes, path: str) -> bytes:
    """Unpickling gives each reader a copy of its own, many times faster than parsing."""
    return pickle.dumps(_tables(data, path))


def _tables(data: bytes, path: str) -> dict[str, Any]:
    text = data.decode(unicode_encoding(data), errors="replace")
    text = unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")
    tables = parse_toml(text.rstrip("\x1a\0"), path)
    # A legacy code page cannot be told from the bytes. That is harmless in comments alone.
    if "\ufffd" in repr(tables):
        raise FileError(f"{path}: a name or value is not in UTF-8. Save the file as UTF-8.")
    return tables


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise FileError(f"{origin}: its lists or tables are nested too deeply.") from None
    except ValueError as error:
        raise FileError(f"{origin}: not valid TOML: {error}.{_toml_hint(text, error)}") from None


def _toml_hint(text: str, error: ValueError) -> str:
    _, found, rest = str(error).rpartition("at line ")
    if not found:
        return ""
    line = text.split("\n")[int(rest.split(",")[0]) - 1].strip()
    if "\ufffd" in line:
        remedy = "Save the file as UTF-8."
    elif any(ord(letter) > 127 for letter in line.split("#")[0]):
        remedy = "Use plain quotes, spaces and minus signs, and put accented names in quotes."
    elif "twice" in str(error) or "overwrite" in str(error):
        remedy = "Give each table and key once."
    else:
        remedy = "Text needs quotes, and numbers a decimal point and no unit."
    return f" The line is: {line[:100]!r}. {remedy}"
