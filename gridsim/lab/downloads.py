"""Files that the page hands back."""

import io
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dash import dcc

import gridsim
from gridsim.lab.uploads import safe_name


def comtrade_zip(records: Sequence[gridsim.Record], name: str, scratch: Path) -> dict[str, Any]:
    packed = io.BytesIO()
    with (
        tempfile.TemporaryDirectory(dir=scratch) as folder,
        zipfile.ZipFile(packed, "w") as archive,
    ):
        for record in records:
            path = Path(folder, safe_name(f"{record.name}.cfg"))
            gridsim.write_record(record, path)
            for each in (path, path.with_suffix(".dat")):
                archive.write(each, each.name)
    return dcc.send_bytes(packed.getvalue(), safe_name(f"{name}.zip"))


def labels_csv(corpus: gridsim.Corpus, scratch: Path) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        corpus.write_labels(path := Path(folder, "cases.csv"))
        return dcc.send_bytes(path.read_bytes(), path.name)
