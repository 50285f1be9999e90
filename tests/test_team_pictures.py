"""Assignments, messages and estimates in frames, pictures and tables."""

from dataclasses import replace

import numpy as np
import pygame
import pytest

import swarmsim
from swarmsim.engine.frames import capture
from swarmsim.errors import InputError
from swarmsim.render.colours import DIM
from swarmsim.render.messages import link_losses
from swarmsim.render.picture import Picture
from swarmsim.render.playback import Playback
from swarmsim.render.style import Style, theme_named
from swarmsim.results.read_folder import read_replay
from swarmsim.viewer.overlays import agent_facts
from swarmsim.viewer.session import Session

DARK = theme_named("dark")


def played(name, steps, keys=None):
    playback = Playback.live([swarmsim.load(name, keys or {})])
    for _ in range(steps):
        playback.advance()
    return playback


def colours_at(playback, points):
    picture, surface = Picture(playback), pygame.Surface((1280, 720))
    picture.layers, picture.insets = frozenset(), False
    picture.draw(surface, surface.get_rect(), Style(DARK, 1))
    return [surface.get_at(pixel)[:3] for pixel in picture.views[0].to_screen(points).astype(int).tolist()]


def test_a_team_has_its_targets_colour():
    playback = played("pursuit", 0, {"agents.dynamics": {"kind": "point"}})
    [frame] = playback.frames()
    assert colours_at(playback, frame.targets) == list(DARK.teams[:2])
    assert colours_at(playback, frame.agents) == list(DARK.teams[:2]) * 3


def test_a_chosen_target_takes_its_robots_colour_and_an_unobserved_one_is_dim():
    places = {
        "agents.spawn": {"positions": [[2, 2], [8, 8]]},
        "targets.spawn": {"positions": [[8, 7], [3, 2], [12, 2]]},
    }
    playback = played("watch", 0, {"agents.count": 2, "targets.count": 3, **places})
    [frame], grey = playback.frames(), DARK.faint
    playback.lanes[0].history.amend(replace(frame, chosen=np.array([-1, 0])))
    assert colours_at(playback, frame.targets) == [DARK.teams[1], grey, DARK.tint(grey, DIM)]
    assert ("target", "none") in agent_facts(playback.lanes[0], 0, 0)
    assert ("to target", "1.00 m") in agent_facts(playback.lanes[0], 0, 1)


def test_a_link_sums_up_both_directions():
    [frame] = played("pursuit", 0).frames()
    first = replace(frame, transmitting=np.array([[0, 1], [1, 0], [5, 2]]), lost=np.array([[4, 3]]))
    second = replace(frame, transmitting=np.array([[1, 0]]), lost=np.array([[0, 1]]))
    pairs, lost = link_losses([first, second])
    assert (pairs.tolist(), lost.tolist()) == ([[0, 1], [2, 5], [3, 4]], [0.25, 0, 1])


def test_the_frames_estimates_average_to_the_metric():
    simulation, errors = swarmsim.Simulation(swarmsim.load("pursuit", {"steps": 20})), []
    for _ in range(20):
        truth = simulation.state.targets[0]
        simulation.step()
        frame = capture(simulation)
        errors.append(np.linalg.norm(frame.estimates - truth[frame.chosen], axis=1).mean())
        assert frame.figures["estimate_error"] == pytest.approx(errors[-1])
    assert np.mean(errors[10:]) == pytest.approx(simulation.so_far()["estimate_error"][0])


def test_a_saved_run_keeps_choices_losses_and_estimates(cli, here):
    printed = cli("run watch --set steps=12 --set radio.loss=0.5 --out o").out
    assert "4 robots, 10 targets" in printed
    _, frames = read_replay(here / "o")
    live = played("watch", 12, {"steps": 12, "radio.loss": 0.5}).lanes[0].history.frames
    assert any(len(frame.lost) for frame in frames)
    assert np.isfinite(frames[-1].estimates).any()
    for saved, frame in zip(frames, live, strict=True):
        for name in ("targets", "chosen", "lost", "transmitting", "estimates"):
            np.testing.assert_array_equal(getattr(saved, name), getattr(frame, name))
    cli("replay o --video a.gif --size 640x360 --steps-per-frame 6")
    with np.load("o/trajectory.npz") as saved:
        arrays = dict(saved)
    np.savez("o/trajectory.npz", **arrays | {"chosen": arrays["chosen"] + 11})
    with pytest.raises(InputError, match="damaged"):
        read_replay(here / "o")


@pytest.mark.parametrize(("scenario", "defined"), [("watch", True), ("lab --controller fedavg", False)])
def test_tables_have_the_teams_metrics_only_where_defined(cli, here, scenario, defined, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)  # slow, and only words are read
    printed = cli(f"run {scenario} --set steps=12 --runs 2 --out o --all").out
    cli("report o")
    page = (here / "o/report.html").read_text(encoding="utf-8")
    found = ["estimate_error (m)" in printed, "observed" in printed, "Estimate error (m)" in page, "Observed" in page]
    assert found == [defined] * 4


def test_check_reads_the_teams_keys_back(cli):
    said = cli("check watch --set radio.delay=0.3 --picture a.svg").out
    assert "Targets: free assignment, ranged within 1.5 m." in said
    assert "loss 0, delay 0.3 s." in said


def test_the_menu_offers_only_controllers_that_can_choose():
    session = Session(
        Playback.live([swarmsim.load("lab", {"controller.kind": kind}) for kind in ("fedavg", "sgdm")]), "dark"
    )
    session.choose_scenario("watch")
    assert [lane.label for lane in session.playback.lanes] == ["team-filter"]
    assert "fedavg" not in session.controller_choices()
    for kind in session.controller_choices().values():
        session.choose_controller(kind)
