"""The `swarmsim` command, and its exit statuses."""

import gc
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from swarmsim import __version__
from swarmsim.cli import batch, check, listing, localise, new, replay, report, run, view
from swarmsim.cli.console import note, warn
from swarmsim.errors import InputError, RunError
from swarmsim.interrupts import as_ctrl_c

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130

app = typer.Typer(
    help="Simulate robot teams that track targets and patrol areas from distance readings alone.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,  # rich would double the time that --help takes
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("view")(view.command)
app.command("run")(run.command)
app.command("batch")(batch.command)
app.command("report")(report.command)
app.command("replay")(replay.command)
app.command("localise")(localise.command)
app.command("list")(listing.command)
app.command("check")(check.command)
app.command("new")(new.command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"swarmsim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    warn(str(message))


def execute(arguments: list[str]) -> int:
    """Run one command line, and return its exit status. After a signal that is 128 and its number, as in a shell."""
    with as_ctrl_c() as signals:
        try:
            status = _status_of(arguments)
        except (Exception, KeyboardInterrupt):
            if not signals:  # otherwise it follows from the signal, as when the terminal has gone
                raise
    return 128 + signals[0] if signals else status


def _status_of(arguments: list[str]) -> int:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="swarmsim")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else DONE if stop.code is None else FAILED
    except InputError as error:
        note("\n".join(f"error: {problem}" for problem in error.problems))
        return BAD_INPUT
    except (RunError, MemoryError) as error:
        note(f"error: {str(error) or 'out of memory'}")
        return FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
    return DONE


def main() -> None:
    # No step calls BLAS, and starting its threads takes longer than a short run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy code page has no λ
    gc.set_threshold(50_000)  # imports make many objects and few cycles
    status = execute(sys.argv[1:])
    gc.freeze()  # or they would all be searched once more on the way out
    sys.exit(status)
