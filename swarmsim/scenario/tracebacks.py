"""Pointing at the line of a user's code that went wrong."""

import ast
import inspect
import linecache
import textwrap
import traceback
from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path
from typing import Any

_PACKAGE = str(Path(__file__).parents[1])


def describe(error: BaseException) -> str:
    message = error.msg if isinstance(error, SyntaxError) else str(error)
    if isinstance(error, AttributeError) and error.name and error.obj is not None:
        message += "".join(f". Did you mean {name!r}?" for name in get_close_matches(error.name, dir(error.obj), n=1))
    return f"{type(error).__name__}: {message}" if message else type(error).__name__


def raising_line(error: BaseException, file: str | None) -> str:
    """The innermost line of `file` that led to an error; failing that, of any file that is not ours."""
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return _quote(error.filename, error.lineno)
    frames = traceback.extract_tb(error.__traceback__)
    foreign = [frame for frame in frames if not frame.filename.startswith((_PACKAGE, "<frozen"))]
    if file and file.startswith(_PACKAGE) and foreign:  # an inherited method of ours, which called the user's
        file = foreign[0].filename
    chosen = [frame for frame in frames if frame.filename == file] or foreign
    return _quote(chosen[-1].filename, chosen[-1].lineno or 0) if chosen else ""


def returning_line(method: Callable[..., Any]) -> str:
    """A method's `return` line or, where it has none or several, its first line."""
    code = inspect.unwrap(method).__code__
    try:
        lines = inspect.getblock(linecache.getlines(code.co_filename)[code.co_firstlineno - 1 :])
        tree = ast.parse(textwrap.dedent("".join(lines)))
    except SyntaxError:
        return _quote(code.co_filename, code.co_firstlineno)
    returns = [node.lineno for node in ast.walk(tree) if isinstance(node, ast.Return)]
    return _quote(code.co_filename, code.co_firstlineno + (returns[0] - 1 if len(returns) == 1 else 0))


def _quote(file: str, line: int) -> str:
    return f"\n  {file}, line {line}\n    {linecache.getline(file, line).strip()}".rstrip()
