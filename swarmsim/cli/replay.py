"""`swarmsim replay`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from swarmsim.cli import options
from swarmsim.cli.console import note
from swarmsim.cli.view import watch
from swarmsim.progress import working_on


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `swarmsim run --out` wrote.")],
    video: options.Video = None,
    size: options.Size = None,
    fps: options.Fps = None,
    steps_per_frame: options.StepsPerFrame = None,
    camera: options.CameraMode = None,
    theme: options.ThemeName = None,
) -> None:
    """Play a saved run or comparison in the window, or to a video, without simulating."""
    from swarmsim.render.playback import Playback
    from swarmsim.render.video import write_video
    from swarmsim.results.read_folder import compared_folders, read_replay

    video_options = options.video_options(size, fps, steps_per_frame, camera, theme)
    with working_on(f"Reading {folder}"):
        runs = [Playback.saved(*read_replay(each)) for each in compared_folders(folder) or [folder]]
    playback = Playback([run.lanes[0] for run in runs], runs[0].background)
    if video:
        write_video(playback, video, video_options)
        note(f"Video: {video}")
    else:
        from swarmsim.viewer.window import open_display

        open_display(f"swarmsim replay {shlex.quote(str(folder))} --video demo.mp4")
        watch(lambda: playback, video_options)
