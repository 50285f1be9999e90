"""Finding and parsing a scenario's or a study's TOML file."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal

from swarmsim import limits
from swarmsim.errors import InputError, about, suggest
from swarmsim.formats.text import read_text
from swarmsim.scenario import bundled
from swarmsim.scenario.families import canonical
from swarmsim.scenario.plugins import split_file_kind
from swarmsim.scenario.registry import TABLES

Document = dict[str, Any]
Sort = Literal["scenario", "study"]

_STUDY_KEYS = {"scenario", "variants", "sweep", "set"}
_FOLDERS: dict[Sort, Path] = {"scenario": bundled.SCENARIOS, "study": bundled.STUDIES}


def locate(source: str | os.PathLike[str], sort: Sort, base: Path = Path()) -> Path:
    """The file at a path relative to `base`, or else the bundled file of that name."""
    path = base / os.path.expanduser(source)  # noqa: PTH111 - Path.expanduser raises on an unknown user
    if os.path.exists(path) and not os.path.isdir(path):  # noqa: PTH110, PTH112 - these never raise
        return path
    name = canonical(str(source))
    for folder in (_FOLDERS[sort], *_FOLDERS.values()):
        if name in bundled.files_in(folder):
            return bundled.files_in(folder)[name]
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path}: a folder, not a {sort}. Name a .toml file.")
    for ending in (".toml", ".txt", ".toml.txt"):  # Notepad adds .txt unasked
        if os.path.isfile(f"{path}{ending}"):  # noqa: PTH113
            raise InputError(f"{path}: no such file. Did you mean {path}{ending}?")
    if path.suffix or len(Path(source).parts) > 1:
        raise InputError(f"{path}: no such file. Check the path, or see the bundled files with `swarmsim list`.")
    raise InputError(f"{source}: no such file or bundled {sort}. {suggest(name, bundled.files_in(_FOLDERS[sort]))}")


def read_document(path: Path) -> Document:
    """Parse a TOML file."""
    text = read_text(path)
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise InputError(f"{path}: {_syntax_problem(path, text, error)}") from None
    with about(path):
        refuse_deep(document)
    return document


def _syntax_problem(path: Path, text: str, error: Exception) -> str:
    as_toml = "Write it as TOML: `key = value` lines under `[table]` headings. `swarmsim new scenario` shows how."
    if path.suffix.lower() == ".py":
        return f"this is Python, not a scenario. For a controller, try `swarmsim run lab --controller {path}`."
    if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
        return f"this looks like JSON. {as_toml}"
    if path.suffix.lower() in (".yaml", ".yml") or (re.search(r"^\w+:(\s|$)", text, re.M) and "=" not in text):
        return f"this looks like YAML. {as_toml}"
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip(" \t") if place else ""
    if re.search("[“”‘’]", line):
        cure = 'Use straight quotes (").'
    elif re.search(r"[^\S \t]", line):
        cure = "The line has a no-break or other special space. Type it again as a plain one."
    elif "\\" in line:
        cure = "Write paths with / or inside 'single quotes'."
    elif re.search(r"=\s*-?\d+,\d+\s*(#|$)", line):
        cure = "Write decimals with a point."
    elif "overwrite" in str(error) or "twice" in str(error):
        cure = "Give each key and table once. A dotted key, such as `world.arena`, opens its table too."
    else:
        cure = 'Write `key = value`, with words in "quotes" and true or false in lower case.'
    return f"not valid TOML: {error}{f': `{line[:80]}`' if line else ''}. {cure}"


def sort_of(document: Document) -> Sort:
    """Whether a parsed file is a scenario or a study."""
    return "study" if _STUDY_KEYS & document.keys() else "scenario"


def refuse_newer(document: Document, newest: int) -> None:
    """A later format may mean anything, so nothing else in such a file is judged."""
    version = document.get("format")
    if isinstance(version, int | float) and newest < version < float("inf"):
        raise InputError(f"format: {version} is newer than this swarmsim reads ({newest}). Upgrade swarmsim.")


def map_paths(value: Any, change: Callable[[str], str], key: str = "") -> Any:
    """A copy with `change` applied to each `Path`, each key named `file`, and each kind's `file.py:Class`."""
    if isinstance(value, dict):
        return {name: map_paths(item, change, str(name)) for name, item in value.items()}
    if isinstance(value, list):
        return [map_paths(item, change, key) for item in value]
    if isinstance(value, Path) or (isinstance(value, str) and key == "file"):
        return change(str(value))
    if isinstance(value, str) and key in ("kind", "metrics", *TABLES) and (parts := split_file_kind(value)):
        return f"{change(parts.path)}:{parts.name}"
    return value


def paths_in(value: Any, key: str = "") -> list[str]:
    """Every path that `map_paths` would change."""
    found: list[str] = []

    def note(path: str) -> str:
        found.append(path)
        return path

    map_paths(value, note, key)
    return found


class Written(str):
    """Text that remembers the folder of the file that it is from, in case its key turns out to take a path."""

    folder: Path


def anchored(path: str, base: Path) -> str:
    """A path relative to `base`, made absolute. Windows' separators work everywhere."""
    whole = base.absolute() / os.path.expanduser(path.replace("\\", "/"))  # noqa: PTH111
    tidy = os.path.normpath(whole)
    # From a linked folder, `..` leads to the parent of the real one.
    if ".." in whole.parts and os.path.exists(whole) and os.path.realpath(whole) != os.path.realpath(tidy):  # noqa: PTH110
        return str(whole.parent.resolve() / whole.name)
    return tidy


def anchor_paths(value: Any, base: Path, key: str = "") -> Any:
    """A copy that no longer depends on `base`, the folder that its paths start from."""
    return _remembering(map_paths(value, lambda path: anchored(path, base), key), base.absolute())


def _remembering(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {name: _remembering(item, folder) for name, item in value.items()}
    if isinstance(value, list):
        return [_remembering(item, folder) for item in value]
    if type(value) is not str:
        return value
    text = Written(value)
    text.folder = folder
    return text


def refuse_deep(value: Any, key: str = "") -> None:
    """Nothing needs such nesting, and all that walks a document would overflow the stack."""
    waiting = [(value, key.count("."), key)]
    while waiting:
        item, depth, top = waiting.pop()
        if depth > limits.NESTING:
            raise InputError(f"{top[:40]}: is nested more than {limits.NESTING} deep. Check its dots and brackets.")
        if isinstance(item, Mapping):
            waiting += [(inner, depth + 1 + str(name).count("."), top or str(name)) for name, inner in item.items()]
        elif isinstance(item, list | tuple):
            waiting += [(inner, depth + 1, top) for inner in item]


def value_at(table: Any, key: str) -> Any:
    """What a document that is not yet checked has at a dotted key, or None."""
    for name in key.split("."):
        table = table.get(name) if isinstance(table, dict) else None
    return table
