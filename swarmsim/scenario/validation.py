"""Checking a table against its declaration, in a user's words."""

import json
import re
from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from swarmsim.errors import InputError, suggest
from swarmsim.scenario.declare import KindError, Table, choices_of, family_of, kinds_of, tables_of
from swarmsim.scenario.families import Finder

T = TypeVar("T", bound=Table)

_MOST_PROBLEMS = 30
_BARE = re.compile(r"-?\d+(\.\d+)?|true|false", re.I)
_EXPECTED = {
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_type": "true or false",
    "string_type": 'text in "quotes"',
    "list_type": "a list in [brackets]",
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
}
# Usual words that a match by spelling would miss, or send to a key that means something else.
_SYNONYMS = {
    "robots": "agents",
    "radio.dropout": "radio.loss",
    "radio.packet_loss": "radio.loss",
    "radio.latency": "radio.delay",
    "radio.radius": "radio.range",
    "targets.radius": "sensing.target_radius for how far targets are ranged, or objective.standoff",
}
_BOUNDS = {
    "greater_than": "more than",
    "greater_than_equal": "at least",
    "less_than": "less than",
    "less_than_equal": "at most",
}


def validate(table: type[T], data: Any, prefix: str = "", finder: Finder | None = None) -> T:
    """Build a table, or raise an `InputError` with a line for each mistake. `prefix` is the table's key."""
    try:
        return table.model_validate(data, context=finder)
    except ValidationError as error:
        by_key: dict[str, str] = {}
        for key, problem in _explain_all(table, error, prefix, list(_all_keys(table, prefix))):
            by_key.setdefault(key, problem)  # a union fails once for each of its types
        # Where a key takes a number or a list, the fault is in the list's item, and not that it is no number.
        lists = {key.rpartition("[")[0] for key in by_key if key.endswith("]")}
        by_key = {
            key: problem for key, problem in by_key.items() if not (key in lists and "is not a number" in problem)
        }
        problems = [f"{key}: {problem}" if key else problem for key, problem in by_key.items()]
        if len(problems) > _MOST_PROBLEMS:
            problems[_MOST_PROBLEMS:] = [f"and {len(problems) - _MOST_PROBLEMS} more mistakes."]
        raise InputError(*problems) from None


def unknown_key(problem: str) -> str | None:
    """The key that one of `validate`'s problems calls unknown, if it is that sort of problem."""
    match = re.search(r"([^ ]+): unknown key", problem)
    return match[1] if match else None


def _explain_all(root: type[Table], error: ValidationError, prefix: str, known: list[str]) -> Iterator[tuple[str, str]]:
    """Each key at fault, with its problem. `known` is every key that a misplaced one might have meant."""
    for details in error.errors():
        key, table, field = _follow(root, details["loc"], prefix)
        inner = details.get("ctx", {}).get("error")
        if isinstance(inner, KindError):
            yield from _explain_all(inner.table, inner.error, key, known)
        elif details["type"] == "extra_forbidden":
            yield key, _unknown_key(table, key, str(details["loc"][-1]), known)
        else:
            yield _explain(f"{key}.kind" if inner and field and family_of(field) else key, field, details)


def _explain(key: str, field: FieldInfo | None, details: ErrorDetails) -> tuple[str, str]:
    cause, context, given = details["type"], details.get("ctx", {}), details["input"]
    if cause == "literal_error" and field and choices_of(field):
        return key, f"{_show(given)} is not known. {suggest(str(given), choices_of(field))}"
    if cause == "missing":
        return key, f"missing. Add it{f': {field.description}' if field and field.description else '.'}"
    if cause == "value_error":
        return key, str(context["error"])
    if cause in _BOUNDS:
        bound = next(iter(context.values()))
        limit = f"{int(bound):,}" if float(bound).is_integer() else f"{bound:g}"
        return key, f"{_show(given)} is out of range. Use {_BOUNDS[cause]} {limit}."
    if cause in ("too_short", "too_long") and key.endswith(".box"):
        return key, f"{_show(given)} is not two corners. Write [[left, bottom], [right, top]]."
    if cause in ("too_short", "too_long"):
        need = f"at least {context['min_length']}" if cause == "too_short" else f"at most {context['max_length']}"
        return key, f"{_show(given)} has {context['actual_length']} items. Give {need}."
    if cause in ("int_type", "float_type", "bool_type") and isinstance(given, str) and _BARE.fullmatch(given):
        return key, f"{_show(given)} is text, not {_EXPECTED[cause]}. Write {given.lower()}, without quotes."
    if cause in _EXPECTED:
        return key, f"{_show(given)} is not {_EXPECTED[cause]}. {_example(field, _EXPECTED[cause])}"
    return key, f"{_show(given)} is not valid. {details['msg']}."


def _follow(
    root: type[Table], location: tuple[int | str, ...], prefix: str
) -> tuple[str, type[Table], FieldInfo | None]:
    """The dotted key of a pydantic location, the table that holds the key, and its declaration."""
    key, holder, field = prefix, root, None
    inner: type[Table] | None = root
    for part in location:
        if isinstance(part, int):
            key += f"[{part}]"
        elif inner is not None:  # anything else is a union's branch, which is no part of the key
            key, holder, field = f"{key}.{part}".lstrip("."), inner, inner.model_fields.get(part)
            tables = tables_of(field) if field and not family_of(field) else []
            inner = tables[0] if tables else None
    return key, holder, field


def _unknown_key(table: type[Table], path: str, name: str, known: list[str]) -> str:
    if path in _SYNONYMS:
        return f"unknown key. Use {_SYNONYMS[path]}."
    cure = suggest(name.replace("-", "_"), table.model_fields)
    elsewhere = [key for key in known if key.split(" ")[0].rpartition(".")[2] == name]
    if elsewhere and not cure.startswith("Did"):
        return f"unknown key here. It belongs at {' or '.join(elsewhere[:3])}. A line is in the last [table] above it."
    return f"unknown key. {cure}"


def _all_keys(table: type[Table], prefix: str) -> Iterator[str]:
    """Every key, the shallow ones first, each with the kind that has it."""
    level = [(table, prefix, "")]
    while level:
        below = []
        for holder, path, kind in level:
            for name, field in holder.model_fields.items():
                key = f"{path}.{name}".lstrip(".")
                yield key + kind
                below += [(inner, key, f' (with kind = "{word}")') for word, inner in kinds_of(field).items()]
                below += [] if kinds_of(field) else [(inner, key, kind) for inner in tables_of(field)]
        level = below


def _example(field: FieldInfo | None, expected: str) -> str:
    if field and isinstance(field.default, int | float | str):
        return f"Give one, such as {_show(field.default)}."
    return f"Give {expected}."


def _show(value: Any) -> str:
    try:
        text = json.dumps(value, ensure_ascii=False).replace("NaN", "nan").replace("Infinity", "inf")
    except (TypeError, ValueError):
        text = str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
