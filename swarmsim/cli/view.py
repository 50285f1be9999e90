"""`swarmsim view`."""

import shlex
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from swarmsim.cli import options
from swarmsim.errors import InputError

if TYPE_CHECKING:
    from swarmsim.render.playback import Playback
    from swarmsim.scenario.video import VideoOptions


def command(
    scenario: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help="A scenario file, or a bundled name.")
    ] = "tracking",
    seed: options.Seed = None,
    at: Annotated[
        float | None, typer.Option(metavar="TIME", help="Open paused at this time, with any contact's robots selected.")
    ] = None,
    controller: options.ControllerKind = None,
    settings: options.Settings = None,
    compare: options.Compare = None,
    size: options.Size = None,
    theme: options.ThemeName = None,
) -> None:
    """Watch and steer a scenario in a window."""
    from swarmsim.render.playback import Playback
    from swarmsim.viewer.window import open_display

    video_options = options.video_options(size, None, None, None, theme)
    settings = [*(settings or []), *([] if seed is None else [f"seed={seed}"])]
    scenarios = options.load_compared(scenario, controller, settings, compare)
    steps, dt = scenarios[0].steps, scenarios[0].dt
    if at is not None and not 0 <= at / dt < steps + 0.5:
        raise InputError(f"--at {at:g}: the run has no such time. Give one from 0 to {steps * dt:g}.")
    open_display(f"swarmsim run {shlex.quote(scenario)} --video demo.mp4")
    watch(lambda: Playback.live(scenarios), video_options, None if at is None else round(at / dt))


def watch(start: "Callable[[], Playback]", video_options: "VideoOptions", step: int | None = None) -> None:
    """Open the window until it is closed. The exit status is 1 if a run failed in it."""
    from swarmsim.viewer.window import open_window

    if not (window := open_window(start, video_options.pixels, video_options.theme)):
        return
    window.session.picture.aim(video_options)
    if step is not None:
        window.session.open_at(step)
    window.run()
    if window.session.failed:
        raise typer.Exit(1)
