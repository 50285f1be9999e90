"""How a kind's class is found: built in, installed by another package, or in a user's file."""

import inspect
import linecache
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Generic, TypeVar

from swarmsim.errors import InputError, suggest
from swarmsim.formats.inputs import Inputs
from swarmsim.scenario.plugins import import_failure, run_file, split_file_kind

T = TypeVar("T")
FROM_PYTHON = "python:"  # how a saved scenario marks a class that no file can give


def canonical(name: str) -> str:
    """A kind as it is registered: `FED_EF_ZO_SGD` is `fed-ef-zo-sgd`."""
    return name.strip().lower().replace("_", "-")


@dataclass(frozen=True, eq=False)
class Family(Generic[T]):
    """The kinds that can fill one role. A scenario's table for that role has the family's name."""

    name: str
    interface: str
    """The class that every kind derives from or, with spaces between, the classes of which it takes one."""
    method: str | None
    """What a kind must define, or None if only built-in kinds are accepted."""
    built_in: dict[str, str]
    """Each kind's class or, with spaces between, its classes for different tasks. The first kind is the default."""

    @property
    def base(self) -> type[T]:
        return self.bases[0]

    @property
    def bases(self) -> tuple[type[T], ...]:
        return tuple(map(_imported, self.interface.split()))

    @property
    def default(self) -> str:
        return next(iter(self.built_in))

    def kinds(self) -> list[str]:
        """Every kind that has a name: the built-in ones, then those of installed packages."""
        return list(dict.fromkeys([*self.built_in, *sorted(self._installed())]))

    def classes(self, kind: str, inputs: Inputs | None = None) -> list[type[T]]:
        """The classes behind a kind. For `file.py:Class`, this runs the file."""
        name = canonical(kind)
        if name in self.built_in:
            return [_imported(home) for home in self.built_in[name].split()]
        if self.method and (parts := split_file_kind(kind)):
            return [self._from_file(*parts, inputs or Inputs())]
        if entry := self._installed().get(name):
            try:
                found = entry.load()
            except Exception as error:
                raise InputError(import_failure(f"{self.name} {name} ({entry.value})", error)) from error
            return [self.checked(found, entry.value)]
        if kind.startswith(FROM_PYTHON):
            found = kind.removeprefix(FROM_PYTHON)
            raise InputError(
                f"{found} was defined in a script, a notebook or a function, so this scenario cannot run by itself. "
                f"Pass the class to swarmsim.load again, or put it in a file and name it as file.py:{found}."
            )
        own = " Name your own as file.py:Class." if self.method else ""
        raise InputError(f"unknown {self.name} {kind!r}. {suggest(name, self.kinds())}{own}")

    def find(self, kind: str) -> type[T]:
        return self.classes(kind)[0]

    def kind_of(self, found: type) -> str:
        """How a saved scenario names a class."""
        home = f"{found.__module__.removeprefix('swarmsim.')}:{found.__qualname__}"
        if listed := next((kind for kind, homes in self.built_in.items() if home in homes.split()), None):
            return listed
        file = _file_that_gives(found)
        return f"{file}:{found.__name__}" if file else found.__name__

    def checked(self, found: object, name: str) -> type[T]:
        """Refuse what cannot fill the role."""
        if not (isinstance(found, type) and issubclass(found, self.bases)):
            example = " or ".join(f"`swarmsim new {base.__name__.lower()}`" for base in self.bases[::-1])
            raise InputError(f"{name} is not a subclass of {self._named_bases}. {example} shows one.")
        base = next(base for base in self.bases if issubclass(found, base))
        if self.method and getattr(found, self.method) is getattr(base, self.method):
            arguments = ", ".join(inspect.signature(getattr(base, self.method)).parameters)
            raise InputError(f"{name} has no `{self.method}` method. Add `def {self.method}({arguments})`.")
        if hasattr(base, "start") and not hasattr(base, "model_fields") and found.__init__ is not base.__init__:
            try:
                inspect.signature(found.__init__).bind(*inspect.signature(base.__init__).parameters)
            except TypeError:
                raise InputError(f"{name} has an `__init__` of its own. Set up its state in `start` instead.") from None
        return found

    @property
    def _named_bases(self) -> str:
        return " or ".join(f"swarmsim.{base.__name__}" for base in self.bases)

    def _installed(self) -> dict[str, Any]:
        entries = entry_points(group=f"swarmsim.{self.name.removesuffix('s')}s") if self.method else ()
        return {canonical(entry.name): entry for entry in entries}

    def _from_file(self, path: str, name: str, inputs: Inputs) -> type[T]:
        """A file's lone class of this family needs no name."""
        module = run_file(path, inputs, self.name)
        own = [
            member
            for member, value in vars(module).items()
            if isinstance(value, type) and issubclass(value, self.bases) and value.__module__ == module.__name__
        ]
        name = own[0] if not name and len(own) == 1 else name
        if not hasattr(module, name):
            cure = suggest(name, own) if own else f"Define a subclass of {self._named_bases} in it."
            raise InputError(
                f"{path} has no class {name}. {cure}" if name else f"name a class, as {path}:Class. {cure}"
            )
        return self.checked(getattr(module, name), f"{path}:{name}")


def _file_that_gives(found: type) -> Path | None:
    """The file that defines a class, unless running that file would also run the user's experiment."""
    module = sys.modules.get(found.__module__)
    file = Path(getattr(module, "__file__", None) or "").absolute()
    if getattr(module, found.__qualname__, None) is not found or file.suffix.lower() != ".py":
        return None
    source = "".join(linecache.getlines(str(file)))
    return file if source and (found.__module__ != "__main__" or re.search(r"^if .*__main__", source, re.M)) else None


def _imported(home: str) -> Any:
    module, _, member = home.partition(":")
    return getattr(import_module(f"swarmsim.{module}"), member)


@dataclass
class Finder:
    """Finds the classes of one scenario."""

    inputs: Inputs = field(default_factory=Inputs)
    passed: dict[str, type] = field(default_factory=dict)
    """Classes that were handed over from Python, by the kind that stands for each."""
    may_run: Callable[[Path], bool] = lambda path: True
    """Asked before a user's file is run."""
    only_built_in: bool = False
    """If true, no other kind is looked for."""

    def accept(self, family: Family[Any], found: type) -> str:
        """Keep a class from Python, and return its kind."""
        kind = family.kind_of(family.checked(found, found.__name__))
        if kind not in family.built_in:
            self.passed[kind] = found
        return kind

    def classes(self, family: Family[T], kind: str) -> tuple[str, list[type[T]]]:
        """The kind as it is saved, and its classes. There are none if their file may not be run."""
        if kind in self.passed:
            return kind, [family.checked(self.passed[kind], kind)]
        file = split_file_kind(kind)
        if canonical(kind) not in family.built_in and (
            self.only_built_in or (file and not self.may_run(Path(file.path)))
        ):
            return kind, []
        classes = family.classes(kind, self.inputs)
        return f"{file.path}:{file.name or classes[0].__name__}" if file else canonical(kind), classes
