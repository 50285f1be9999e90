"""What makes a picture readable: colours, headings, words, the camera and fonts."""

import subprocess

import imageio_ffmpeg
import numpy as np
import pygame
import pytest

import swarmsim
from swarmsim.render import text
from swarmsim.render.callouts import Callout, Callouts
from swarmsim.render.picture import Picture
from swarmsim.render.playback import Playback
from swarmsim.render.style import Style, theme_named

LIGHT = theme_named("light")
PAIR = {"agents.count": 2, "agents.spawn": {"positions": [[0, 0], [90, 0]]}}
ROBOTS = {
    "controller.kind": "fedavg",
    "agents.count": 2,
    "agents.spawn": {"positions": [[2, 2], [2, 5]]},
    "targets.spawn": {"positions": [[5, 2], [6, 8]]},
}


def drawn(*scenarios, steps=0):
    picture, surface = Picture(Playback.live(scenarios)), pygame.Surface((1280, 720))
    for _ in range(steps):
        picture.playback.advance()
    picture.draw(surface, surface.get_rect(), Style(LIGHT, 1))
    return picture, surface


@pytest.fixture
def said(monkeypatch):
    words, rendered = set(), text._rendered
    monkeypatch.setattr(text, "_rendered", lambda line, *look: (words.add(line), rendered(line, *look))[1])
    return words


def test_a_target_shows_round_the_agent_that_is_on_it():
    keys = PAIR | {"targets.spawn": PAIR["agents.spawn"], "collisions.radius": 0.1}
    picture, surface = drawn(swarmsim.load("tracking", keys))
    for (x, y), colour in zip(picture.views[0].to_screen(np.array([[0, 0], [90, 0]])), LIGHT.teams, strict=False):
        above = pygame.surfarray.array3d(surface)[int(x) - 1 : int(x) + 2, int(y) - 12 : int(y) - 8].astype(int)
        assert np.abs(above - colour).max(axis=2).min() < 40


def test_points_face_their_targets_and_then_their_motion():
    keys = PAIR | {"targets.spawn": {"positions": [[0, 500], [-400, 0]]}}
    playback = Playback.live([swarmsim.load("tracking", keys)])
    [lane], [start] = playback.lanes, playback.frames()
    np.testing.assert_allclose(lane.headings(start), [np.pi / 2, np.pi])
    playback.advance()
    [frame] = playback.frames()
    np.testing.assert_allclose(lane.headings(frame), np.angle((frame.agents - start.agents) @ [1, 1j]))


def test_the_robot_furthest_from_its_target_is_explained(said):
    drawn(swarmsim.load("lab", ROBOTS))
    assert {line for line in said if line.startswith("measures")} == {"measures only this distance: 5 m"}


def test_no_leader_strikes_through_a_label():
    def upper_label(*others):
        surface, first = pygame.Surface((400, 400)), Callout("a long first label", np.array([200, 200]), LIGHT.agent)
        Callouts().draw(surface, Style(LIGHT, 1), [first, *others], np.empty((0, 2)))
        return pygame.surfarray.array3d(surface)[160:240, 150:166]

    assert np.array_equal(upper_label(Callout("second", np.array([200, 160]), LIGHT.agent)), upper_label())


def test_a_single_target_has_no_story_of_colours():
    assert "the one target" in drawn(swarmsim.load("tracking", {"targets.count": 1}))[0].playback.display.description


def test_panes_and_columns_have_letters_and_charts_run_to_the_end(said):
    drawn(*(swarmsim.load("tracking", {"steps": 1500, "controller.kind": kind}) for kind in ("sgdm", "fedavg")))
    assert {"A", "B", "step 1,500", "1", "2", "3", "4", "5"} <= said


@pytest.mark.parametrize("side", [2, 2000])
def test_an_arena_fills_the_middle_of_the_pane(side):
    box = {"box": [[0, 0], [side, side]]}
    keys = {"agents.count": 2, "world.arena": box, "agents.spawn": box, "targets.spawn": box}
    [view] = drawn(swarmsim.load("tracking", keys))[0].views
    np.testing.assert_allclose(view.to_screen(np.full(2, side / 2)), view.rect.center, atol=1)
    assert 0.9 < side * view.zoom / view.rect.height < 1


def test_the_grid_does_not_nick_a_wall():
    picture, surface = drawn(swarmsim.load("lab", ROBOTS))
    (x, top), (_, bottom) = picture.views[0].to_screen(np.array([[0, 6.5], [0, 0.5]])).astype(int)  # below a label
    wall = pygame.surfarray.array3d(surface)[x - 4 : x + 1, top:bottom]
    assert (wall == wall[:, :1]).all()


@pytest.mark.parametrize("pair", ["追跡", "实验", "실험", "بت", "אב"])
def test_letters_of_other_scripts_are_not_all_the_same_box(pair):
    first, second = (text._rendered(letter, 20, True, (0, 0, 0), 99) for letter in pair)
    assert pygame.image.tobytes(first, "RGBA") != pygame.image.tobytes(second, "RGBA")


def test_arabic_is_joined_and_runs_from_the_right():
    assert [run.text for run in text.runs("a مختبر 12 كبير b", False)] == ["a ", "كبير", " 12 ", "مختبر", " b"]
    assert text.width_of("ببب", 20) < 0.7 * 3 * text.width_of("ب", 20)


def test_a_letter_that_no_font_has_is_named(install_fonts):
    install_fonts()
    with pytest.warns(RuntimeWarning, match=r"no font has U\+13000"):
        text.width_of("\U00013000", 14)


def test_an_mp4_states_its_colours(here):
    swarmsim.video(swarmsim.load("tracking", {"steps": 1}), here / "a.mp4", size=(64, 64))
    facts = subprocess.run([imageio_ffmpeg.get_ffmpeg_exe(), "-i", here / "a.mp4"], capture_output=True, check=False)
    assert b"(tv, bt709, progressive)" in facts.stderr  # they are listed apart unless all three agree
