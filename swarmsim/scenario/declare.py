"""How a key is declared: once, with type, default, range and description.

Validation, the reference page, the JSON Schema, `swarmsim list` and the window's sliders all read this.
"""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

from swarmsim import limits

Coordinate = Annotated[float, Field(ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)]
Point = Annotated[list[Coordinate], Field(min_length=2, max_length=2)]
TINY = 1e-9  # the least value of a length that is divided by


def parameter(
    default: Any,
    description: str,
    *,
    minimum: float | None = None,
    above: float | None = None,
    maximum: float | None = None,
    slider: tuple[float, float] | None = None,
) -> Any:
    """Declare a key of a table. `slider` is the range that the window offers while a simulation runs.

    >>> from swarmsim import Parameters
    >>> class Mine(Parameters):
    ...     gain: float = parameter(1.0, "How hard to steer.", above=0, slider=(0.1, 5))
    >>> Mine(gain=2).gain
    2.0
    """
    if maximum is None and (minimum is not None or above is not None):
        maximum = limits.MAGNITUDE
    return Field(
        default,
        description=description,
        ge=minimum,
        gt=above,
        le=maximum,
        json_schema_extra={"slider": list(slider)} if slider else None,
        discriminator="kind" if isinstance(default, Table) and hasattr(default, "kind") else None,
    )


def canonical(name: str) -> str:
    """A kind as it is registered: `FED_EF_ZO_SGD` is `fed-ef-zo-sgd`."""
    return name.strip().lower().replace("_", "-")


class Table(BaseModel):
    """A TOML table that refuses unknown keys, wrong types and numbers that are not finite."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _as_meant(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        fields = cls.model_fields
        return {key: _as_meant(value, fields[key]) if key in fields else value for key, value in table.items()}


def _as_meant(value: Any, field: FieldInfo) -> Any:
    """Accept other spellings of the same thing: `1e3` for 1000, `Top_K`, a bare kind for its table."""
    if field.discriminator is not None:
        table = {"kind": value} if isinstance(value, str) else value
        if not isinstance(table, dict):
            return value
        kind = table.get("kind", field.default.kind)
        return {**table, "kind": canonical(kind) if isinstance(kind, str) else repr(kind)}
    if isinstance(value, str) and canonical(value) in choices_of(field):
        return canonical(value)
    if isinstance(value, list) and int in leaves(field.annotation):
        return [_as_meant(item, field) for item in value]
    if isinstance(value, float) and value.is_integer() and int in leaves(field.annotation):
        return int(value)
    return value


def leaves(annotation: Any) -> Iterator[Any]:
    """The plain types inside an annotation's unions and lists."""
    if get_origin(annotation) is Annotated:
        yield from leaves(get_args(annotation)[0])
    elif get_origin(annotation) in (None, Literal):
        yield annotation
    else:
        for argument in get_args(annotation):
            yield from leaves(argument)


def tables_of(field: FieldInfo) -> list[type[Table]]:
    """The tables that a key may hold: one, one for each kind, or none."""
    return [leaf for leaf in leaves(field.annotation) if isinstance(leaf, type) and issubclass(leaf, Table)]


def kinds_of(field: FieldInfo) -> dict[str, type[Table]]:
    """The tables that a key may hold, by kind. Empty if the key has no kinds."""
    if field.discriminator is None:
        return {}
    return {table.model_fields["kind"].default: table for table in tables_of(field)}


def choices_of(field: FieldInfo) -> list[str]:
    """The words that a key accepts. Empty if it is not a choice of words."""
    literals = [leaf for leaf in leaves(field.annotation) if get_origin(leaf) is Literal]
    return [word for literal in literals for word in get_args(literal) if isinstance(word, str)]


def slider_of(field: FieldInfo) -> tuple[float, float] | None:
    """The range that the window offers for a key, if it may change while a simulation runs."""
    extra: Any = field.json_schema_extra
    return (extra["slider"][0], extra["slider"][1]) if isinstance(extra, dict) and "slider" in extra else None


def walk(table: Table, prefix: str = "") -> Iterator[tuple[str, FieldInfo, Any]]:
    """Every key under a table, as its dotted name, declaration and value; a table comes before its keys."""
    for name, field in type(table).model_fields.items():
        value = getattr(table, name)
        yield prefix + name, field, value
        if isinstance(value, Table):
            yield from walk(value, f"{prefix}{name}.")
