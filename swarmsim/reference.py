"""What is generated from the declarations: the key reference, the JSON Schema, and `swarmsim list`'s keys."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

from pydantic.fields import FieldInfo

from swarmsim import limits
from swarmsim.controllers import registry
from swarmsim.controllers.interface import Controller
from swarmsim.scenario.declare import Table, choices_of, kinds_of, tables_of
from swarmsim.scenario.defaults import with_defaults
from swarmsim.scenario.schema import Scenario, Task
from swarmsim.scenario.shapes import Route, Shape, Spawn


class Key(NamedTuple):
    name: str
    default: str
    accepts: str
    description: str


def summary_of(described: type) -> str:
    """The first paragraph of a class's own docstring."""
    return " ".join((vars(described).get("__doc__") or "").split("\n\n")[0].split())


def as_toml(value: Any) -> str:
    if isinstance(value, Table):
        value = {"kind": value.kind} if hasattr(value, "kind") else value.model_dump(exclude_none=True)
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {as_toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return f"{value:g}" if isinstance(value, float) else json.dumps(value, default=str)


def keys_of(table: type[Table]) -> list[Key]:
    """A table's own keys, without `kind`."""
    return [
        Key(name, _default(field), _accepts(field), field.description or "")
        for name, field in table.model_fields.items()
        if name != "kind"
    ]


def _default(field: FieldInfo) -> str:
    return "required" if field.is_required() else "unset" if field.default is None else as_toml(field.default)


def _accepts(field: FieldInfo) -> str:
    if words := list(kinds_of(field)) or choices_of(field):
        return ", ".join(words)
    signs = {"ge": "≥", "gt": ">", "le": "≤"}
    bounds = ((sign, getattr(rule, name, None)) for rule in field.metadata for name, sign in signs.items())
    return ", ".join(
        f"{sign} {bound:,}" if isinstance(bound, int) else f"{sign} {bound:g}"
        for sign, bound in bounds
        if bound is not None and abs(bound) != limits.MAGNITUDE
    )


def traits_of(controller: type[Controller]) -> str:
    extras = ["needs probes"] * controller.needs_probes + ["first order"] * controller.first_order
    return "; ".join([", ".join(controller.tasks), *extras])


def json_schema() -> dict[str, Any]:
    """For editors. A user's own controller may have any keys."""
    schema = Scenario.model_json_schema()
    branches = []
    for kind in registry.built_in_kinds():
        for controller in registry.classes_of(kind):
            own = controller.Parameters.model_json_schema()
            schema["$defs"] |= own.pop("$defs", {})
            own["properties"]["kind"] = {"const": kind, "description": summary_of(controller)}
            branches.append(own | {"title": kind})
    other = {
        "type": "string",
        "not": {"enum": registry.built_in_kinds()},
        "description": "file.py:Class, or a package's.",
    }
    branches.append({"type": "object", "properties": {"kind": other}, "required": ["kind"]})
    schema["properties"]["controller"] = {
        "description": Scenario.model_fields["controller"].description,
        "anyOf": branches,
    }
    del schema["$defs"]["Parameters"]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **_for_toml(schema),
        "title": "swarmsim scenario",
    }


def _for_toml(schema: Any) -> Any:
    """Without null, which TOML lacks, and with `anyOf` for kinds, since a table may leave its kind out."""
    if isinstance(schema, list):
        return [_for_toml(item) for item in schema if item != {"type": "null"}]
    if not isinstance(schema, dict):
        return schema
    kept = {
        key: item
        for key, item in schema.items()
        if item is not None and key not in ("discriminator", "slider")
    }
    return {"anyOf" if key == "oneOf" else key: _for_toml(item) for key, item in kept.items()}


def reference_page(study: type[Table]) -> str:
    """docs/reference.md."""
    return "\n".join(_reference_lines(study))


def _reference_lines(study: type[Table]) -> Iterator[str]:
    yield "# Key reference\n"
    yield "Generated from the declarations by `make reference`. [Scenarios](scenarios.md) explains how keys fit together."
    yield "Defaults are the `tracking` task's; [the other tasks'](#defaults-by-task) follow. No number may pass ±10⁹.\n"
    tables = {name: field for name, field in Scenario.model_fields.items() if tables_of(field)}
    yield "## Top level\n"
    yield from _grid([key for key in keys_of(Scenario) if key.name not in tables])
    for name, field in tables.items():
        if name != "controller":
            yield f"## `[{name}]`\n\n{field.description}\n"
            yield from _kinds(name, field) if kinds_of(field) else _table(name, tables_of(field)[0])
    for title, table in (("Shapes", Shape), ("Spawns", Spawn), ("Routes", Route)):
        also = " It also takes a shape's keys." if table is Spawn else ""
        yield f"## {title}\n\n{summary_of(table)}{also}\n"
        yield from _grid(
            [key for key in keys_of(table) if table is not Spawn or key.name not in Shape.model_fields]
        )

    yield "## `[controller]`\n"
    shared: dict[str, FieldInfo] = {}
    for kind in registry.built_in_kinds():
        for controller in registry.classes_of(kind):
            yield f"### `{kind}` ({traits_of(controller)})\n\n{summary_of(controller)}\n"
            yield from _grid(keys_of(controller.Parameters))
            shared |= {
                name: field for name, field in controller.Parameters.model_fields.items() if kinds_of(field)
            }
    for name, field in shared.items():
        yield from _kinds(f"controller.{name}", field)

    yield "## Defaults by task\n"
    yield "Where a task differs from `tracking`. On `coverage`, `collisions.radius` is twice `coverage.footprint` unless"
    yield "it is given. Where `positions` are given, `agents.count` is their number.\n"
    yield "| task | key | default |\n| --- | --- | --- |"
    for task in get_args(Task):
        for name, value in with_defaults({"task": task}).items():
            pairs = (
                [(f"{name}.{key}", item) for key, item in value.items()]
                if isinstance(value, dict)
                else [(name, value)]
            )
            yield from (f"| `{task}` | `{key}` | `{as_toml(item)}` |" for key, item in pairs if key != "task")
    yield "\n## Studies\n"
    yield from _grid(keys_of(study))
    yield "### `video`\n\nThe same options as `run --video`.\n"
    yield from _grid(keys_of(tables_of(study.model_fields["video"])[0]))


def _table(prefix: str, table: type[Table]) -> Iterator[str]:
    yield from _grid(keys_of(table))
    for name, field in table.model_fields.items():
        yield from _kinds(f"{prefix}.{name}", field)


def _kinds(key: str, field: FieldInfo) -> Iterator[str]:
    for kind, table in kinds_of(field).items():
        yield f"### `{key}`: `{kind}`\n\n{summary_of(table)}\n"
        yield from _grid(keys_of(table))


def _grid(keys: list[Key]) -> Iterator[str]:
    if keys:
        yield "| key | default | accepts | meaning |\n| --- | --- | --- | --- |"
        for key in keys:
            default = key.default if key.default in ("unset", "required") else f"`{key.default}`"
            yield f"| `{key.name}` | {default} | {key.accepts} | {key.description} |"
        yield ""
