"""Writing a file without putting the one already there at risk."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gridsim.errors import ResourceError


def check_room(path: Path, needed_bytes: int, remedy: str) -> None:
    if path.is_dir():
        raise ResourceError(f"{path}: this is a folder. Give the name of a file.")
    if not path.parent.is_dir():
        raise ResourceError(f"{path}: the folder {path.parent} does not exist. Create it first.")
    if needed_bytes > (free := shutil.disk_usage(path.parent).free):
        raise ResourceError(
            f"{path}: it needs {needed_bytes / 1e9:,.1f} GB, and the disk has {free / 1e9:,.1f} GB "
            f"free. {remedy}"
        )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` only if all goes well."""
    check_room(path, 0, "")
    temporary = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        yield temporary
        temporary.replace(path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise ResourceError(f"{path}: cannot be written: {cause}.") from None
    finally:
        temporary.unlink(missing_ok=True)
