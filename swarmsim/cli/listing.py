"""`swarmsim list`."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from swarmsim.cli import options
from swarmsim.cli.console import warn
from swarmsim.errors import InputError, suggest
from swarmsim.scenario import bundled

if TYPE_CHECKING:
    from swarmsim.scenario.declare import Table
    from swarmsim.scenario.describe import Key
    from swarmsim.scenario.families import Family

_FOLDERS = {"scenarios": bundled.SCENARIOS, "studies": bundled.STUDIES}


def command(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="A scenario, controller, metric, key or other name, or file.py:Class."),
    ] = None,
    controller: options.ControllerKind = None,
    everything: Annotated[bool, typer.Option("--all", help="Every kind of part, with its keys.")] = False,
) -> None:
    """List what there is, or show one thing with its keys."""
    families = _families()
    if controller:
        _print_kind(families["controllers"], controller)
    elif name:
        _print_named(name)
    elif everything:
        for title, family in families.items():
            _print_family(title, family, with_keys=True)
        for title in _FOLDERS:
            _print_folder(title)
    else:
        _print_folder("scenarios")
        controllers, studies = families.pop("controllers").kinds(), bundled.files_in(bundled.STUDIES)
        groups = {"Controllers": controllers, "Studies": studies, "Also": ["keys", *families]}
        _print_rows(((title, ", ".join(names)) for title, names in groups.items()), style="bold", indent=0)
        print("`swarmsim list NAME` explains any of these. To begin: swarmsim run lab")


def _families() -> "dict[str, Family[Any]]":
    from swarmsim.scenario.registry import METRICS, TABLES

    return {f"{family.name.removesuffix('s')}s": family for family in (*TABLES.values(), METRICS)}


def _print_named(name: str) -> None:
    """All that has the name: `coverage` is a scenario, a table of keys and a metric."""
    from swarmsim.scenario.families import canonical
    from swarmsim.scenario.plugins import split_file_kind

    if split_file_kind(name):
        return _print_from_file(name)
    printers = list(_printers())
    matches = [show for known, show in printers if canonical(known) == canonical(name)]
    if not matches:
        cure = suggest(name, dict(printers))
        raise InputError(f"nothing is named {name!r}. {cure if cure.startswith('Did') else 'See `swarmsim list`.'}")
    for show in matches:
        show()
    return None


def _printers() -> Iterator[tuple[str, Callable[[], None]]]:
    from swarmsim.engine.preparation import ScenarioFile

    for title, folder in _FOLDERS.items():
        yield title, partial(_print_folder, title)
        yield from ((name, partial(_print_file, path)) for name, path in bundled.files_in(folder).items())
    for title, family in _families().items():
        yield title, partial(_print_family, title, family)
        yield from ((kind, partial(_print_kind, family, kind)) for kind in family.kinds())
    yield "keys", partial(_print_table, "A scenario's keys", ScenarioFile)
    yield from _key_printers(ScenarioFile, "")


def _key_printers(table: "type[Table]", prefix: str) -> Iterator[tuple[str, Callable[[], None]]]:
    from swarmsim.scenario.declare import kinds_of, tables_of
    from swarmsim.scenario.describe import keys_of

    for key in keys_of(table):
        field, name = table.model_fields[key.name], prefix + key.name
        if (inner := tables_of(field)) and not kinds_of(field):
            yield name, partial(_print_table, f"[{name}] {key.description}", inner[0])
            yield from _key_printers(inner[0], f"{name}.")
        else:
            yield name, partial(_print_keys, [key._replace(name=name)])


def _print_from_file(kind: str) -> None:
    refusals = []
    for family in (family for family in _families().values() if family.method):
        try:
            return _print_kind(family, kind)
        except InputError as error:
            refusals.append(error)
    raise refusals[0]


def _print_folder(title: str) -> None:
    _print(title.capitalize())
    files = bundled.files_in(_FOLDERS[title])
    _print_rows(
        (name, path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")) for name, path in files.items()
    )


def _print_file(path: Path) -> None:
    is_scenario = path.parent == bundled.SCENARIOS
    _print(f"# {path.stem} ({'scenario' if is_scenario else 'study'})")
    print(path.read_text(encoding="utf-8"))
    if is_scenario:
        print(f"# Other keys have their defaults. For a copy: swarmsim new scenario mine.toml --from {path.stem}\n")


def _print_family(title: str, family: "Family[Any]", *, with_keys: bool = False) -> None:
    from swarmsim.scenario.describe import summary_of

    _print(title.capitalize())
    rows = []
    for kind in family.kinds():
        try:
            if with_keys and title != "metrics":
                _print_kind(family, kind)
            else:
                rows.append((kind.replace("-", "_") if title == "metrics" else kind, summary_of(family.find(kind))))
        except InputError as error:  # one broken package does not hide the rest
            warn(str(error))
    _print_rows(rows)


def _print_kind(family: "Family[Any]", kind: str) -> None:
    from swarmsim.scenario.describe import keys_of, summary_of, traits_of

    for found in family.classes(kind):
        is_controller, is_metric = family.name == "controller", family.name == "metric"
        _print(f"{found.name if is_metric else kind} ({traits_of(found) if is_controller else family.name})")
        _print(summary_of(found), style="")
        _print_keys([] if is_metric else keys_of(found.Parameters if is_controller else found))


def _print_table(title: str, table: "type[Table]") -> None:
    from swarmsim.scenario.declare import kinds_of, tables_of
    from swarmsim.scenario.describe import keys_of

    _print(title)
    inner = {name for name, field in table.model_fields.items() if tables_of(field) and not kinds_of(field)}
    _print_keys(
        key._replace(default="[{ … }]" if key.default == "[]" else "{ … }") if key.name in inner else key
        for key in keys_of(table)
    )


def _print_keys(keys: "Iterable[Key]") -> None:
    _print_rows(
        (f"{key.name} = {key.default}", key.description + f" [{key.accepts}]" * bool(key.accepts)) for key in keys
    )


def _print(text: str, style: str = "bold") -> None:
    from rich.console import Console

    Console(markup=False, highlight=False, emoji=False).print(text, style=style)


def _print_rows(rows: Iterable[tuple[str, str]], style: str = "cyan", indent: int = 2) -> None:
    from rich.console import Console
    from rich.padding import Padding
    from rich.table import Table

    table = Table(box=None, show_header=False, padding=(0, 2, 0, 0), pad_edge=False)
    table.add_column(no_wrap=True, style=style)
    for row in rows:
        table.add_row(*row)
    Console(markup=False, highlight=False, emoji=False).print(Padding(table, (0, 0, 1, indent), expand=False))
