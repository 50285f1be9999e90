"""`swarmsim.video`: a playback, from start to end, as a video file."""

import base64
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from swarmsim.controllers.interface import Controller
from swarmsim.engine.cases import load_each
from swarmsim.engine.loading import Source, load
from swarmsim.engine.scenario import Scenario, with_seed
from swarmsim.engine.simulation import seeds_of
from swarmsim.errors import InputError
from swarmsim.progress import working_on
from swarmsim.render.encoder import Encoder, canvas
from swarmsim.render.picture import Picture
from swarmsim.render.playback import Playback, trail_steps
from swarmsim.render.style import Style
from swarmsim.results.formatting import compact
from swarmsim.scenario.validation import validate
from swarmsim.scenario.video import VideoOptions

_USUAL_FRAMES = 500
_LONGEST_SECONDS = 60  # of a video that would otherwise be in real time


def video_playback(scenarios: Sequence[Scenario]) -> Playback:
    """A playback that remembers only as much as its trails need."""
    return Playback.live(scenarios, most_frames=trail_steps(scenarios[0]) + 1)


def write_video(playback: Playback, path: Path, options: VideoOptions) -> None:
    """Frames run from step 0 to the last step."""
    options.check_format(path)
    picture, surface = Picture(playback), canvas(options.pixels)
    style = Style.for_size(options.theme, options.pixels)
    picture.aim(options)
    last = playback.last
    # A saved run that was thinned has no frames in between.
    spacing = 1 if playback.is_live or not last else playback.lanes[0].history.frames[1].step
    units, usual = playback.units, -(-last // _USUAL_FRAMES)
    if units.are_si:
        usual = max(round(1 / (options.fps * units.dt)), -(-last // (_LONGEST_SECONDS * options.fps)), 1)
    stride = options.steps_per_frame or spacing * -(-usual // spacing)
    if units.are_si:
        picture.speed_label = f"{compact(stride * units.dt * options.fps)}× real time"
    with working_on(f"Recording {path.name}", last) as advance, Encoder(path, options.pixels, options.fps) as encoder:
        while True:
            picture.draw(surface, surface.get_rect(), style)
            encoder.add(surface)
            shown = playback.step
            if shown >= playback.last:
                return
            while playback.step < min(shown + stride, playback.last):  # which a capture can bring forward
                playback.advance()
            advance(playback.step - shown)


@dataclass(frozen=True)
class Video:
    """A video file. It can be used as a path, and a notebook plays it."""

    path: Path

    def __fspath__(self) -> str:
        return str(self.path)

    def _repr_html_(self) -> str:
        content, fit = base64.b64encode(self.path.read_bytes()).decode(), 'style="max-width: 100%"'
        if self.path.suffix.lower() == ".gif":
            return f'<img alt="a run" {fit} src="data:image/gif;base64,{content}">'
        return f'<video controls autoplay loop muted {fit} src="data:video/mp4;base64,{content}"></video>'


def video(
    scenario: Source,
    path: str | os.PathLike[str],
    *,
    seed: int | None = None,
    compare: Sequence[str | type[Controller]] = (),
    size: tuple[int, int] | str = (1280, 720),
    fps: int = 30,
    steps_per_frame: int | None = None,
    camera: str = "fit",
    theme: str = "dark",
) -> Video:
    """Record one seed of a scenario, a path or a bundled name as an .mp4 or .gif, as `swarmsim run --video` does.

    `compare` has two to four controllers to show side by side. No screen is needed.
    """
    sides = "x".join(map(str, size)) if isinstance(size, tuple | list) else size
    keys = {"size": sides, "fps": fps, "steps_per_frame": steps_per_frame, "camera": camera, "theme": theme}
    options, kinds = validate(VideoOptions, keys), compare.split(",") if isinstance(compare, str) else compare
    options.check_format(Path(path))
    if kinds and not 2 <= len(kinds) <= 4:
        raise InputError('compare: name two to four controllers, such as ["sgdm", "fed-ef-zo-sgd"].')
    if kinds:
        scenarios = load_each(scenario, kinds, [])
    else:
        scenarios = [scenario if isinstance(scenario, Scenario) else load(scenario)]
    write_video(video_playback([with_seed(one, seeds_of(one, 1, seed)[0]) for one in scenarios]), Path(path), options)
    return Video(Path(path).absolute())
