"""The models, relays and experiments that ship with gridsim, found by name."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

from gridsim.errors import FileError, suggest

FOLDERS = ("experiments", "models", "relays")

_SUFFIXES = (".toml", ".py", ".atp")
_PACKAGE = Path(__file__).parent
# A wheel carries the folders inside the package; a checkout has them beside it.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent


class Entry(NamedTuple):
    name: str
    folder: str
    path: Path

    @property
    def summary(self) -> str:
        """The file's first line, which describes it; of an ATP deck, its first comment."""
        lines = self.path.read_text(encoding="utf-8").splitlines()
        if self.path.suffix == ".atp":
            return next(line[2:] for line in lines if line.startswith("C "))
        return lines[0].strip('#" ')


@cache
def entries(*folders: str, suffixes: tuple[str, ...] = _SUFFIXES) -> list[Entry]:
    return [
        Entry(path.stem, path.parent.relative_to(_ROOT).as_posix(), path)
        for folder in folders or FOLDERS
        for path in sorted((_ROOT / folder).rglob("*"), key=lambda path: (path.parent, path.name))
        if path.suffix in suffixes
    ]


def find(name: str | Path, *folders: str, beside: Path = Path()) -> Path:
    """The TOML file that `name` means: the user's own, in `beside`, or else a bundled one."""
    try:
        for path in (beside / name, beside / f"{name}.toml"):
            if path.is_file():
                return path
    except OSError as error:
        raise FileError(f"{name}: cannot be read: {error.strerror}.") from None
    return find_bundled(str(name), *folders, suffixes=(".toml",))


@cache
def _paths(folders: tuple[str, ...], suffixes: tuple[str, ...]) -> dict[str, Path]:
    return {entry.name: entry.path for entry in entries(*folders, suffixes=suffixes)}


def find_bundled(name: str, *folders: str, suffixes: tuple[str, ...] = _SUFFIXES) -> Path:
    known = _paths(folders, suffixes)
    if name in known:
        return known[name]
    raise FileError(
        f"{name}: no such file, and nothing bundled has that name. {suggest(name, known)}"
    )
