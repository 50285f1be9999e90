"""The window and the video at 1280×720, on SDL's dummy display: all but the copy to a screen."""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import pygame

from benchmarks.measure import Row, process
from swarmsim import load
from swarmsim.render.encoder import Encoder, canvas
from swarmsim.render.picture import Picture
from swarmsim.render.playback import Playback
from swarmsim.render.style import Style
from swarmsim.render.video import video_playback, write_video
from swarmsim.scenario.video import VideoOptions
from swarmsim.viewer.window import Window

_SIZE = (1280, 720)
_WATCH = """
import sys, swarmsim
from swarmsim.render.playback import Playback
from swarmsim.viewer.window import Window, open_display
open_display("")
window = Window(Playback.live([swarmsim.load()]), (1280, 720), "dark")
for step in range(int(sys.argv[1])):
    window.session.playback.advance()
    if step % 100 == 0:
        window.tick(0)
"""


def frames_a_second(name: str, frames: int = 600, selected: int | None = None) -> float:
    """With a step simulated for each frame, once the trails have their full length."""
    window = Window(Playback.live([load(name)]), _SIZE, "dark")
    window.session.picture.selected = selected
    for _ in range(100):
        window.tick(1 / 60)
    started = time.perf_counter()
    for _ in range(frames):
        window.tick(1 / 60)
    seconds = time.perf_counter() - started
    window.close()
    return frames / seconds


def _recording_against_encoder(steps: int = 400) -> tuple[float, float]:
    """Frames a second of each, on the same frames."""
    scenario = load("tracking", {"steps": steps})
    picture, frames = Picture(video_playback([scenario])), []
    for _ in range(steps // 2 + 1):
        frames.append(canvas(_SIZE))
        picture.draw(frames[-1], frames[-1].get_rect(), Style.for_size("dark", _SIZE))
        picture.playback.advance()
        picture.playback.advance()
    started = time.perf_counter()
    with Encoder(Path("alone.mp4"), _SIZE, 30) as encoder:
        for frame in frames:
            encoder.add(frame)
    between = time.perf_counter()
    write_video(video_playback([scenario]), Path("film.mp4"), VideoOptions(steps_per_frame=2))
    return len(frames) / (time.perf_counter() - between), len(frames) / (between - started)


def rows() -> Iterator[Row]:
    pygame.display.init()
    for name, least in (("tracking", 60), ("obstacles", 60), ("coverage-field", 60), ("swarm-1000", 30)):
        yield Row(f"the window, `{name}`", frames_a_second(name), "frames a second", least=least)
    yield Row(
        "the window, `lab` with a robot's beliefs", frames_a_second("lab", selected=0), "frames a second", least=60
    )
    recording, alone = _recording_against_encoder()
    detail = f"{recording:.0f} frames a second against {alone:.0f}"
    yield Row("recording", recording / alone, "× the encoder's speed", least=0.5, detail=detail)
    early, late = (process(sys.executable, "-c", _WATCH, minutes * 3600).megabytes for minutes in (6, 60))
    yield Row("an hour's steps in the window", late / early, "× the memory of six minutes'", detail=f"{late:.0f} MB")
