"""Write the key reference and the JSON Schema, which are generated from the declarations: `make reference`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from swarmsim.engine.preparation import ScenarioFile
from swarmsim.scenario.declare import Table, kinds_of, tables_of
from swarmsim.scenario.defaults import with_defaults
from swarmsim.scenario.describe import Key, as_toml, keys_of, summary_of, traits_of
from swarmsim.scenario.registry import CONTROLLERS, TABLES, TASKS
from swarmsim.scenario.shapes import Route, Shape, Spawn
from swarmsim.studies.study import StudyFile

ROOT = Path(__file__).parents[1]


def json_schema() -> dict[str, Any]:
    """For editors. A user's own kind may have any keys."""
    schema = ScenarioFile.model_json_schema()
    definitions = schema["$defs"]
    for family in TABLES.values():
        branches = []
        for kind in family.built_in:
            for found in family.classes(kind):
                own = getattr(found, "Parameters", found).model_json_schema()
                definitions |= own.pop("$defs", {})
                own["properties"]["kind"] = {"const": kind, "description": summary_of(found)}
                branches.append(own | {"title": kind, "description": summary_of(found)})
        if family.method:
            other = {"not": {"enum": list(family.built_in)}, "description": "file.py:Class, or a package's."}
            branches.append({"type": "object", "properties": {"kind": other}, "required": ["kind"]})
        definitions[family.name] = {"anyOf": branches}  # not oneOf, since a table may leave its kind out
    schema["properties"]["controller"]["family"] = CONTROLLERS.name
    for base in ("Parameters", "Kind", "Compressor"):
        del definitions[base]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **_for_toml(schema),
        "title": "swarmsim scenario",
    }


def _for_toml(schema: Any) -> Any:
    """Without null, which TOML lacks, and with each family's kinds in place of their base class."""
    if isinstance(schema, list):
        return [_for_toml(item) for item in schema if item != {"type": "null"}]
    if not isinstance(schema, dict):
        return schema
    if "family" in schema:
        return {"description": schema["description"], "$ref": f"#/$defs/{schema['family']}"}
    return {key: _for_toml(item) for key, item in schema.items() if item is not None and key != "slider"}


def _reference_lines(study: type[Table]) -> Iterator[str]:
    yield "# Key reference\n"
    yield "Every key of a [scenario](scenarios.md) or a study, with its default on the `tracking` task."
    yield "`swarmsim list NAME` also gives the values that a key accepts. `make reference` writes this page.\n"
    tables = {name: field for name, field in ScenarioFile.model_fields.items() if tables_of(field)}
    yield "## Top level\n"
    yield from _items([key for key in keys_of(ScenarioFile) if key.name not in tables])
    for name, field in tables.items():
        if name != "controller":
            yield f"## `[{name}]`\n\n{field.description}\n"
            yield from _kinds(name, field) if kinds_of(field) else _table(name, tables_of(field)[0])
    for title, table in (("Shapes", Shape), ("Spawns", Spawn), ("Routes", Route)):
        also = " It also takes a shape's keys." if table is Spawn else ""
        yield f"## {title}\n\n{summary_of(table)}{also}\n"
        yield from _items([key for key in keys_of(table) if table is not Spawn or key.name not in Shape.model_fields])

    yield "## `[controller]`\n"
    shared: dict[str, FieldInfo] = {}
    seen: dict[Key, str] = {}
    for kind in CONTROLLERS.built_in:
        for controller in CONTROLLERS.classes(kind):
            yield from _kind(kind, f"### `{kind}` ({traits_of(controller)})\n\n", keys_of(controller.Parameters), seen)
            shared |= {name: field for name, field in controller.Parameters.model_fields.items() if kinds_of(field)}
    for name, field in shared.items():
        yield from _kinds(f"controller.{name}", field)

    yield "## Defaults by task\n"
    yield "Where `positions` are given, `agents.count` is their number.\n"
    for task in TASKS.built_in:
        pairs: dict[str, Any] = {}
        for name, value in with_defaults({"task": task}).items():
            pairs |= (
                {f"{name}.{key}": item for key, item in value.items()} if isinstance(value, dict) else {name: value}
            )
        if changed := [_setting(key, as_toml(item)) for key, item in pairs.items() if key != "task"]:
            yield f"- On `{task}`: {', '.join(changed)}."
    yield "\n## Studies\n"
    yield from _items(keys_of(study))
    options = ", ".join(f"`{key.name}`" for key in keys_of(tables_of(study.model_fields["video"])[0]))
    yield f"The options of `video` are those of `run --video`: {options}.\n"


def _table(prefix: str, table: type[Table]) -> Iterator[str]:
    yield from _items(keys_of(table))
    for name, field in table.model_fields.items():
        yield from _kinds(f"{prefix}.{name}", field)


def _kinds(key: str, field: FieldInfo) -> Iterator[str]:
    seen: dict[Key, str] = {}
    if kinds := kinds_of(field):
        yield f"### `{key}.kind`\n"
        for kind, table in kinds.items():
            yield from _kind(kind, f"**`{kind}`**: {summary_of(table)} ", keys_of(table), seen)


def _kind(kind: str, lead: str, keys: list[Key], seen: dict[Key, str]) -> Iterator[str]:
    """A key that an earlier kind has too is only named. `seen` has the first kind of each."""
    for earlier in dict.fromkeys(seen[key] for key in keys if key in seen):
        lead += f"Takes `{earlier}`'s {', '.join(f'`{key.name}`' for key in keys if seen.get(key) == earlier)}. "
    yield f"{lead.rstrip()}\n"
    new = [key for key in keys if key not in seen]
    yield from _items(new)
    seen |= dict.fromkeys(new, kind)


def _items(keys: list[Key]) -> Iterator[str]:
    for key in keys:
        default = {"unset": f"`{key.name}`", "required": f"`{key.name}` (required)"}.get(key.default)
        yield f"- {default or _setting(key.name, key.default)}: {key.description}"
    if keys:
        yield ""


def _setting(name: str, value: str) -> str:
    """As `--set` takes it."""
    return f"`{name}={value.replace(' = ', '=').replace('{ ', '{').replace(' }', '}')}`"


def generated() -> dict[Path, str]:
    return {
        ROOT / "docs" / "reference.md": "\n".join(_reference_lines(StudyFile)),
        ROOT / "scenarios" / "scenario.schema.json": json.dumps(json_schema(), indent=1, ensure_ascii=False) + "\n",
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
