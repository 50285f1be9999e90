"""`--set dotted.key=value`, and the same from Python and from studies."""

import copy
import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from swarmsim.errors import InputError, Problems
from swarmsim.scenario.defaults import with_defaults
from swarmsim.scenario.document import Document, anchor_paths, refuse_deep
from swarmsim.scenario.families import FROM_PYTHON, canonical
from swarmsim.scenario.plugins import split_file_kind
from swarmsim.scenario.registry import TABLES
from swarmsim.scenario.shapes import Spawn

Override = tuple[str, Any]
_SHAPE_TABLES = ("spawn", "arena", "region")


def parse_override(text: str) -> Override:
    """`key=value`, where the value is TOML or else a bare string."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise InputError(f"--set {text}: write it as dotted.key=value, such as agents.count=50.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError, ValueError):
        if value[0] in "[{":
            raise InputError(
                f'--set {text}: not a TOML value. Write lists as [1, 2] and tables as {{ kind = "qsgd" }}.'
            ) from None
        return key, value


def anchor_overrides(overrides: Mapping[str, Any] | Iterable[Override], base: Path) -> list[Override]:
    """Overrides as a list of plain values, whose paths no longer depend on `base`."""
    items = list(overrides.items() if isinstance(overrides, Mapping) else overrides)
    for key, value in items:
        refuse_deep(value, key)
    return [(key, anchor_paths(_plain(value), base, key.rpartition(".")[2])) for key, value in items]


def flattened(overrides: Iterable[Override]) -> list[Override]:
    """The same overrides, with each table given key by key."""
    return [(".".join(keys), item) for key, value in overrides for keys, item in _changes(key.split("."), value)]


def apply_overrides(document: Document, overrides: Iterable[Override]) -> Document:
    """A changed copy. Kinds change first, outermost first; then the rest, in order. `None` removes a key."""
    document = copy.deepcopy(document)
    changes = [(key.split("."), value) for key, value in flattened(overrides)]
    kinds = sorted((change for change in changes if _is_kind(change[0])), key=lambda change: len(change[0]))
    problems = Problems()
    for keys, value in kinds + [change for change in changes if not _is_kind(change[0])]:
        with problems.gather(".".join(keys)):
            _assign(document, keys, copy.deepcopy(value))
    problems.raise_any()
    return document


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _is_kind(keys: list[str]) -> bool:
    return keys[-1] == "kind" or keys == ["task"]


def _changes(keys: list[str], value: Any) -> Iterator[tuple[list[str], Any]]:
    """A table stands for its keys one by one, as TOML reads `a.b = 1` and `a = { b = 1 }` alike."""
    if isinstance(value, str | type) and keys[-1] in TABLES:
        yield [*keys, "kind"], value
    elif isinstance(value, dict) and value and not (keys[-1] in _SHAPE_TABLES and _has_two_forms(value)):
        for key, item in value.items():
            yield from _changes([*keys, *str(key).split(".")], item)
    else:
        yield keys, value


def _has_two_forms(shape: Document) -> bool:
    """Such a table is set whole: so its holes stay with its outline, and a clash is reported."""
    return len(shape.keys() & {*Spawn.forms, "holes"}) > 1


def _assign(document: Document, keys: list[str], value: Any) -> None:
    *parents, last = keys
    table = _table_at(document, parents)
    if value is None:
        table.pop(last, None)
        return
    if last == "kind" and parents:
        present = _table_at(copy.deepcopy(with_defaults(document)), parents)
        implied = TABLES[parents[-1]].default if parents[-1] in TABLES else None
        if _same_kind(present.get("kind", implied), value):
            value = table.get("kind", value)
        elif table.get("kind") != f"{FROM_PYTHON}{str(value).rpartition(':')[2]}":  # the class that it was saved with
            table.clear()
    if len(keys) > 1 and parents[-1] in _SHAPE_TABLES and last in Spawn.forms:
        table.clear()  # a new outline does not keep the old one's holes
    table[last] = value


def _same_kind(first: Any, second: Any) -> bool:
    if not (isinstance(first, str) and isinstance(second, str)) or split_file_kind(first):
        return bool(first == second)
    return canonical(first) == canonical(second)


def _table_at(document: Document, keys: list[str]) -> Document:
    table: Any = document
    for depth, key in enumerate(keys):
        if isinstance(table, list):
            if not (key.isdecimal() and int(key) < len(table)):
                raise InputError(f"{'.'.join(keys[:depth])} has {len(table)} items. Number them from 0.")
            table = table[int(key)]
        elif isinstance(table, dict):
            if key in TABLES and isinstance(table.get(key), str):
                table[key] = {"kind": table[key]}
            elif key == "data_sheet" and isinstance(table.get(key), bool):  # as in every saved scenario
                table[key] = {}
            table = table.setdefault(key, {})
    if not isinstance(table, dict):
        example = ", as a list such as [{ … }]" * isinstance(table, list)
        raise InputError(f"{'.'.join(keys)} is not a table. Set it whole{example}.")
    return table
