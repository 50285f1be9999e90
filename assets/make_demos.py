"""Write the demo videos and the pictures in the docs: `make assets`."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

os.environ["SDL_VIDEODRIVER"] = "dummy"
os.environ["PYGAME_HIDE_SUPPORT_PROMPT"] = "1"

import imageio_ffmpeg
import pygame
from PIL import Image

from swarmsim import load
from swarmsim.cli.main import execute
from swarmsim.engine.cases import load_each
from swarmsim.render.picture import Picture
from swarmsim.render.playback import Playback
from swarmsim.render.style import Style
from swarmsim.render.video import video_playback
from swarmsim.viewer.window import Window

HERE = Path(__file__).parent
THEME = "light"  # it suits slides and pages
MOST_BYTES = {".mp4": 1_500_000, ".gif": 2_500_000, ".png": 80_000}
FAIR = "--set agents.max_speed=1 --set agents.min_spacing=8"
# These seeds are chosen for the picture. In `capture` the last chase crosses the room and ends among the obstacles,
# where most end along the far wall. In `pursuit` the two rings stay apart, and leave the wall.
SEEDS = {"capture": 184, "pursuit": 4}
CAPTURE = f"capture --seed {SEEDS['capture']}"
HOLD_SECONDS = 2.5  # on the last frame
DEMOS = {
    "readme.gif": f"{CAPTURE} --size 960x540 --steps-per-frame 8 --fps 10",
    "capture.mp4": f"{CAPTURE} --steps-per-frame 2",
    "tracking.mp4": f"tracking {FAIR} --compare sgdm,fed-ef-zo-sgd,gossip-zo-pgd --set steps=660 "
    "--steps-per-frame 4 --fps 15",
    "lab.mp4": "lab --set steps=720 --steps-per-frame 2",
    "pursuit.mp4": f"pursuit --seed {SEEDS['pursuit']} --set steps=1000 --steps-per-frame 2",
    "coverage.mp4": "coverage-field --steps-per-frame 12",
}
# The step at which each bundled scenario is pictured.
GALLERY = {
    "capture": 570,
    "coverage": 1200,
    "coverage-field": 2000,
    "drones": 200,
    "lab": 220,
    "obstacles": 330,
    "pursuit": 900,
    "rendezvous": 40,
    "swarm-1000": 300,
    "tracking": 400,
    "warehouse": 300,
    "watch": 700,
}


def check_size(path: Path) -> None:
    if (size := path.stat().st_size) > MOST_BYTES[path.suffix]:
        sys.exit(f"{path.name} takes {size:,} bytes. Shorten it, or make it smaller.")


def finish(path: Path) -> None:
    """Hold the last frame. Recording favours speed, and a slower encoding halves a file that the repository keeps."""
    draft = path.replace(path.with_stem("draft"))
    how = {
        ".gif": f"-c copy -final_delay {100 * HOLD_SECONDS:.0f}",
        ".mp4": f"-vf tpad=stop_mode=clone:stop_duration={HOLD_SECONDS} -preset slow -crf 28 -movflags +faststart",
    }[path.suffix].split()
    subprocess.run([imageio_ffmpeg.get_ffmpeg_exe(), "-loglevel", "error", "-i", draft, *how, path], check=True)
    draft.unlink()


def photograph_scenario(name: str, step: int, path: Path) -> None:
    """The pane alone, drawn at twice the size and shrunk."""
    scenario = load(name, {"seed": SEEDS[name]} if name in SEEDS else {})
    picture, surface = Picture(video_playback([scenario])), pygame.Surface((1280, 720))
    picture.sidebar, picture.insets, picture.is_video = False, False, True
    for _ in range(step):
        picture.playback.advance()
    picture.draw(surface, surface.get_rect(), Style(Style.for_size(THEME, surface.size).theme, 1.4))
    image = Image.frombytes("RGB", surface.size, pygame.image.tobytes(surface, "RGB"))
    small = image.resize((640, 360), Image.Resampling.LANCZOS)
    small.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE).save(path, optimize=True)


def photograph_window(path: Path) -> None:
    pygame.display.init()
    window = Window(Playback.live(load_each("obstacles", ["fed-ef-zo-sgd", "range-filter"], [])), (1280, 720), "dark")
    for _ in range(260):
        window.session.playback.advance()
        window.tick(0)
    window.session.select(int(window.session.playback.frames()[0].detected[0, 0]), 0)
    window.tick(0)
    pygame.image.save(window.surface, path)


(HERE / "gallery").mkdir(exist_ok=True)
for name, step in GALLERY.items():
    photograph_scenario(name, step, HERE / "gallery" / f"{name}.png")
    check_size(HERE / "gallery" / f"{name}.png")
for name, arguments in DEMOS.items():
    if execute(["run", *shlex.split(arguments), "--theme", THEME, "--video", str(HERE / name)]):
        sys.exit(1)
    finish(HERE / name)
    check_size(HERE / name)
photograph_window(HERE / "window.png")
