"""A show, from start to end, as a video file."""

from collections.abc import Callable, Sequence
from pathlib import Path

from swarmsim.render.encoder import Encoder, canvas
from swarmsim.render.scene import TRAIL_STEPS
from swarmsim.render.show import Show
from swarmsim.render.stage import Stage
from swarmsim.render.style import Style
from swarmsim.scenario.schema import Scenario
from swarmsim.scenario.video import VideoOptions

_USUAL_FRAMES = 500


def live_show(scenarios: Sequence[Scenario]) -> Show:
    """A show that remembers only as much as its trails need."""
    return Show.live(scenarios, most_frames=TRAIL_STEPS + 1)


def film(show: Show, path: Path, options: VideoOptions, progress: Callable[[float], None] | None = None) -> None:
    """Frames run from step 0 to the last step. `progress` is told how many more steps are done."""
    options.check_format(path)
    stage, surface = Stage(show), canvas(options.pixels)
    style = Style.for_size(options.theme, options.pixels)
    stage.aim(options)
    last = show.last
    # A saved run that was thinned has no frames in between.
    spacing = 1 if show.is_live or not last else show.lanes[0].reel.frames[1].step
    stride = options.steps_per_frame or spacing * -(-last // (_USUAL_FRAMES * spacing))
    with Encoder(path, options.pixels, options.fps) as encoder:
        while True:
            stage.draw(surface, surface.get_rect(), style)
            encoder.add(surface)
            steps = min(stride, last - show.step)
            if not steps:
                return
            for _ in range(steps):
                show.advance()
            if progress:
                progress(steps)
