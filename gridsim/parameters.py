"""The base of everything that a scenario can set, and the wording of its errors."""

import types
import typing
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from gridsim.errors import ScenarioError, suggest


def _refuse_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _number_as_name(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _bounded(least: float, may_be_zero: bool = True) -> AfterValidator:
    """Not Field(ge=..., le=...), which would override the tighter bounds that a key declares."""

    def check(value: float) -> float:
        if value <= 0 and not may_be_zero:
            raise ValueError("must be greater than 0")
        if not least <= value <= _LARGEST:
            raise ValueError(
                f"must be at least {least:g}" if value < least else f"must be at most {_LARGEST:g}"
            )
        return value

    return AfterValidator(check)


_LARGEST = 1e15  # keeps every product that the solver forms inside the range of a float
Number = Annotated[float, BeforeValidator(_refuse_flag), _bounded(-_LARGEST)]
Positive = Annotated[float, BeforeValidator(_refuse_flag), _bounded(1 / _LARGEST, False)]
NonNegative = Annotated[float, BeforeValidator(_refuse_flag), _bounded(0)]
Count = Annotated[int, BeforeValidator(_refuse_flag), _bounded(1)]
Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_number_as_name)]
Impedance = tuple[NonNegative, NonNegative]
"""[R, X], with X at the system frequency."""


if typing.TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _Checked(ModelMetaclass):
    """Gives objects built in Python the same errors as tables read from a file."""

    def __call__(cls, *positional: Any, **values: Any) -> Any:
        try:
            return super().__call__(*positional, **values)
        except ValidationError as error:
            raise explain(error, typing.cast(type[BaseModel], cls)) from None


class Parameters(BaseModel, metaclass=_Checked):
    """An immutable, checked table of settings."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True, validate_default=False
    )

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise explain(error, cls) from None

    def to_dict(self) -> dict[str, Any]:
        """The settings that were given, as plain values."""
        return self.model_dump(mode="json", exclude_unset=True, exclude_none=True)

    def __setattr__(self, name: str, value: Any) -> None:
        raise ScenarioError(
            f"{name} cannot be assigned. Make a changed copy with "
            f'scenario.with_values({{"kind.NAME.{name}": ...}}).'
        )


def explain(error: ValidationError, model: type[BaseModel]) -> ScenarioError:
    """Pydantic's first complaint, as a message that names the table, the key and the remedy."""
    # A misspelt key also makes the right one go missing; the spelling is the cause.
    detail = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
    table, owner, key = _locate(model, detail["loc"])
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, ScenarioError):
        return cause.within(table)
    return ScenarioError(_describe(detail, owner, key), table)


def _locate(
    model: type[BaseModel], location: tuple[int | str, ...]
) -> tuple[str, type[BaseModel], str]:
    """Split an error's location into the innermost table, its class and the key within it."""
    parts = [str(part) for part in location]
    table: list[str] = []
    while parts and (field := model.model_fields.get(parts[0])):
        inner, named = table_class(field.annotation)
        depth = 2 if named else 1
        if inner is None or len(parts) < depth:
            break
        model, table, parts = inner, table + parts[:depth], parts[depth:]
    return ".".join(table), model, parts[0] if parts else ""


def table_class(annotation: Any) -> tuple[type[BaseModel] | None, bool]:
    """The class of the table that a field holds, and whether it holds several by name."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is dict:
        return table_class(arguments[1])[0], True
    if origin in (typing.Union, types.UnionType, Annotated):
        return table_class(arguments[0])
    is_table = isinstance(annotation, type) and issubclass(annotation, BaseModel)
    return (annotation if is_table else None), False


_REQUIREMENTS = {
    "finite_number": "must be a finite number",
    "float_parsing": "must be a number, with a decimal point and no unit",
    "float_type": "must be a number",
    "greater_than": "must be greater than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be less than {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "tuple_type": "must be a list in [ ]",
    "list_type": "must be a list in [ ]",
    "too_long": "must have at most {max_length} items",
    "too_short": "must have at least {min_length} items",
    "missing": "has too few items",
    "model_type": "must be a table of keys",
    "dict_type": "must be a table of keys",
    "value_error": "{error}",
}


def _describe(detail: ErrorDetails, owner: type[BaseModel], key: str) -> str:
    kind, value, fields = detail["type"], detail["input"], owner.model_fields
    if kind == "extra_forbidden":
        return f"{key} is not a known key. {suggest(key, fields)}"
    meaning = (
        f" ({key}: {fields[key].description})" if key in fields and fields[key].description else ""
    )
    if kind == "missing" and detail["loc"][-1] == key:
        return f"{key} is missing. Add it{meaning}."
    if kind in _REQUIREMENTS:
        requirement = _REQUIREMENTS[kind].format(**detail.get("ctx", {}))
    else:
        requirement = detail["msg"].replace("Input should", "must").replace("String should", "must")
    if not key and kind == "model_type":
        return f"{_show(value)} {requirement}. Equipment is written as [kind.NAME], with a name."
    return f"{key} = {_show(value)} {requirement}{meaning}." if key else f"{requirement}."


def _show(value: Any) -> str:
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
