"""Video files, as ffmpeg reads them back."""

import os
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pygame
import pytest

import swarmsim
from swarmsim.engine.simulation import Simulation
from swarmsim.render.encoder import Encoder, canvas
from swarmsim.render.style import theme_named
from swarmsim.render.video import video_playback, write_video
from swarmsim.render.yuv import yuv420
from swarmsim.scenario.video import VideoOptions
from tests.support import read_video

# The command line, which says how many frames it has added. The file shows it only hundreds of frames later.
SAYING_FRAMES = """
import runpy
from swarmsim.render.encoder import Encoder
add = Encoder.add
Encoder.add = lambda self, frame: (add(self, frame), print(self.frames, flush=True))
runpy.run_module("swarmsim", run_name="__main__")
"""


def shows(frame, colour):
    return (np.abs(frame.astype(int) - colour).max(axis=2) < 25).any()


def test_the_default_is_h264_at_720p_and_shows_the_run(cli):
    cli("run tracking --set steps=40 --steps-per-frame 15 --video a.mp4")
    facts, frames = read_video("a.mp4")
    assert (facts["codec"], facts["size"], facts["fps"]) == ("h264", (1280, 720), 30)
    assert facts["pix_fmt"].startswith("yuv420p")
    assert len(frames) == 4  # steps 0, 15, 30 and 40
    world, theme = [frame[70:, :1030] for frame in frames], theme_named("dark")
    assert shows(world[-1], theme.agent)
    assert shows(world[-1], theme.target)
    assert np.abs(world[0].astype(int) - world[-1]).max() > 100


def painted(colours):
    surface = canvas(colours.shape[1::-1])
    pygame.surfarray.blit_array(surface, colours.swapaxes(0, 1))
    return surface


def test_colours_are_converted_as_bt709_defines():
    colours = np.random.default_rng(0).integers(0, 256, (18, 70, 3))
    colours[:2, :16] = 255 * np.indices((2, 2, 2)).reshape(3, 8).T.repeat(2, axis=0)
    luma = colours @ (0.2126, 0.7152, 0.0722) / 255
    differences = (colours[..., 2] / 255 - luma) / 1.8556, (colours[..., 0] / 255 - luma) / 1.5748
    planes = 16 + 219 * luma, *(128 + 224 * each.reshape(9, 2, 35, 2).mean(axis=(1, 3)) for each in differences)
    np.testing.assert_allclose(yuv420(painted(colours)), np.concatenate(planes, axis=None), atol=0.51, rtol=0)


def test_a_player_shows_the_colours_that_were_drawn(here):
    colours = np.array([[0, 0, 0], [255, 255, 255], [230, 40, 20], [20, 200, 60], [40, 90, 240], [14, 18, 24]])
    with Encoder(here / "a.mp4", (192, 64), 30) as encoder:
        encoder.add(painted(np.tile(colours.repeat(32, axis=0), (64, 1, 1))))
    np.testing.assert_allclose(read_video("a.mp4")[1][0][32, 16::32], colours, atol=4)


@pytest.mark.parametrize(
    ("arguments", "name", "size"),
    [
        ("coverage --camera fixed --theme light", "a.mp4", (322, 182)),
        ("coverage-field", "-é 100%d.mp4", (64, 64)),
        ("rendezvous --compare gossip-zo-pgd,sparse-gossip,zo-sliding", "a.MP4", (200, 640)),
        ("obstacles --camera follow:3", "a.gif", (321, 181)),
    ],
)
def test_size_rate_and_camera_are_as_asked(cli, here, arguments, name, size):
    cli(f"run {arguments} --set steps=9 --fps 10 --size {size[0]}x{size[1]} '--video={name}'")
    [path] = here.iterdir()
    facts, frames = read_video(path.rename(here / f"copy{path.suffix}"))
    assert (path.name, facts["size"], facts["fps"], len(frames)) == (name, size, 10, 10)


@pytest.mark.parametrize("name", ["tracking", "coverage", "rendezvous"])
def test_a_replay_is_the_same_film_with_no_simulating(cli, here, name, monkeypatch):
    cli(f"run {name} --set steps=30 --out r --video live.mp4 --size 640x360 --steps-per-frame 10")
    monkeypatch.delattr(Simulation, "step")
    cli("replay r --video saved.mp4 --size 640x360 --steps-per-frame 10")
    np.testing.assert_array_equal(read_video("saved.mp4")[1], read_video("live.mp4")[1])


def test_memory_does_not_grow_with_the_length_of_a_film(here):
    def peak(steps):
        tracemalloc.start()
        playback = video_playback([swarmsim.load("tracking", {"steps": steps})])
        write_video(playback, here / "a.mp4", VideoOptions(size="320x180", steps_per_frame=10))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(400) < peak(100) + 6 * 320 * 180 * 1.5  # so many frames may be on their way to ffmpeg


@pytest.mark.skipif(sys.platform == "win32", reason="signals a process group")
def test_ctrl_c_leaves_a_playable_file(here):
    line = "run tracking --set steps=1000000 --video a.mp4 --size 640x360"
    with subprocess.Popen(
        [sys.executable, "-c", SAYING_FRAMES, *line.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        assert "6\n" in process.stdout
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert [path.name for path in here.iterdir()] == ["a.mp4"]
    assert len(read_video("a.mp4")[1]) > 5
