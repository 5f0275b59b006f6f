"""Writes docs/reference.md from the parameter classes. Run it after changing a key."""

import inspect
import json
import typing
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel
from pydantic.fields import FieldInfo

import gridsim
from gridsim.instruments.measurement import Measurement
from gridsim.parameters import table_class

PAGE = Path(__file__).with_name("reference.md")
HEAD = """# Scenario reference

Every table and key. [Scenarios](scenarios.md) says how files are put together. In Python, each
table is a class with the same keys. `python docs/make_reference.py` writes this page.
"""


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel) or value in ([], {}):
        return ""
    return f"`{json.dumps(value)}`"


def choices(annotation: object) -> list[str]:
    if typing.get_origin(annotation) is typing.Literal:
        return [f"`{json.dumps(each)}`" for each in typing.get_args(annotation)]
    return [choice for part in typing.get_args(annotation) for choice in choices(part)]


def inner_table(field: FieldInfo) -> tuple[type[BaseModel] | None, bool]:
    annotation = field.annotation
    if typing.get_origin(annotation) is list:
        return table_class(typing.get_args(annotation)[0])[0], False
    return table_class(annotation)


def rows(fields: dict[str, FieldInfo]) -> str:
    lines = ["| Key | Default | Meaning |", "|---|---|---|"]
    for key, field in fields.items():
        if inner_table(field)[0] and not field.description:
            continue
        if not field.description:
            raise ValueError(f"{key} has no description")
        allowed = choices(field.annotation)
        meaning = field.description.replace("|", "\\|") + f": {', '.join(allowed)}" * bool(allowed)
        lines.append(f"| `{key}` | {default(field)} | {meaning} |")
    return "\n".join(lines)


def sections(path: str, cls: type[BaseModel], seen: dict[type, str]) -> Iterator[str]:
    yield f"{'###' if path.count('.') > 1 else '##'} [{path}]"
    if cls in seen:
        yield f"The keys of `[{seen[cls]}]`."
        return
    seen[cls] = path
    yield inspect.getdoc(cls) or ""
    fields = dict(cls.model_fields)
    if issubclass(cls, Measurement):
        shared = Measurement.model_fields
        fields = {
            k: f
            for k, f in fields.items()
            if k not in shared or f.description != shared[k].description
        }
        yield "It also takes the [keys of every device](#keys-of-every-device)."
    yield rows(fields)
    for key, field in fields.items():
        inner, named = inner_table(field)
        if inner:
            yield from sections(f"{path}.{key}{'.NAME' * named}", inner, seen)


def page() -> str:
    parts, seen = [HEAD.rstrip()], {}
    for kind, field in gridsim.Scenario.model_fields.items():
        cls, named = table_class(field.annotation)
        if kind == "recorder":
            parts += [
                "## Keys of every device",
                "For recorders and relays.",
                rows(Measurement.model_fields),
            ]
        if cls:
            parts += sections(f"{kind}{'.NAME' * named}", cls, seen)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
