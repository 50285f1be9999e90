"""Building a scene, without a screen."""

import tomllib

import numpy as np
import pytest

import swarmsim
from swarmsim.errors import InputError
from swarmsim.render.playback import Playback
from swarmsim.scenario import bundled
from swarmsim.viewer.scenario_file import scenario_text
from swarmsim.viewer.scene import body, disk, of_kind, wall
from swarmsim.viewer.session import Session

PAIR = {"agents.count": 2, "agents.spawn.positions": [[1, 1], [1, 3]], "targets.spawn.positions": [[9, 1], [9, 3]]}


def at(x, y):
    return np.array([x, y], float)


def editing(name="lab", overrides=PAIR):
    session = Session(Playback.live([swarmsim.load(name, overrides)]), "dark")
    session.toggle_edit()
    return session, session.editor


def test_a_built_scene_is_saved_short_and_runs_as_it_did_in_the_window(here):
    session, editor = editing(overrides={"agents.count": 2})
    shown = session.playback.frames()[0]
    editor.add(wall(at(5, 0), at(5, 4), 0.2))
    editor.add(disk(at(12, 8), 0.5))
    editor.put(editor.selected, editor.selected.moved(at(0.1, 0.2)))
    editor.add(body("robot", at(6, 6)))
    editor.turn(editor.selected, 1.5)
    editor.add(body("anchor", at(0.5, 0.5)))
    session.save_scenario()
    text = (here / "lab-saved.toml").read_text()
    assert "    { box = [[4.9, 0], [5.1, 4]] },\n" in text or "[{ box = [[4.9, 0], [5.1, 4]] }, " in text
    assert "{ circle = { center = [12.1, 8.2], radius = 0.5 } }" in text
    assert len(text.splitlines()) < 60
    saved = swarmsim.Simulation("lab-saved.toml")
    np.testing.assert_allclose(saved.state.agents[0], [*shown.agents, [6, 6]], atol=0.005)
    np.testing.assert_allclose(saved.state.targets[0], shown.targets, atol=0.005)
    assert saved.scenario.agents.headings[2] == 1.5
    for _ in range(10):
        saved.step()
        session.playback.advance()
    np.testing.assert_equal(saved.so_far(), session.lane.simulation.so_far())


@pytest.mark.parametrize(
    ("thing", "reason"),
    [
        (wall(at(0, 0), at(2, 2), 0.2), "robot 0"),
        (disk(at(9, 3), 1), "target 1"),
        (body("robot", at(20, 1)), "outside the arena"),
        (body("robot", at(1, 1.1)), "overlap|closer"),
    ],
)
def test_an_invalid_edit_is_refused_and_changes_nothing(thing, reason):
    session, editor = editing()
    before = session.playback, editor.things
    with pytest.raises(InputError, match=reason):
        editor.add(thing)
    assert (session.playback, editor.things) == before
    assert not editor.is_unsaved


def test_undo_gives_back_the_scenario_with_its_random_starts_and_keeps_a_slider():
    session, editor = editing(overrides={"agents.count": 2})
    session.turn("sensing.dropout", 0.3)
    first = session.lane.scenario
    editor.add(body("target", at(5, 5)))
    editor.remove(editor.things[0])
    last = session.lane.scenario
    assert (last.agents.count, last.target_count) == (1, 3)
    for _ in range(3):
        editor.undo()
    assert (session.lane.scenario, editor.is_unsaved) == (first, False)
    editor.redo()
    editor.redo()
    assert (session.lane.scenario, editor.is_unsaved) == (last, True)


def test_speeds_and_failures_stay_with_their_robots():
    own = {"agents.max_speed": [0.1, 0.2], "agents.failures": [{"agent": 0, "time": 1}, {"agent": 1, "time": 2}]}
    session, editor = editing(overrides=PAIR | own)
    editor.remove(editor.at(at(1, 1), 0.1))
    agents = session.lane.scenario.agents
    assert (agents.max_speed, [(one.agent, one.time) for one in agents.failures]) == ([0.2], [(0, 2)])
    with pytest.raises(InputError, match="needs a robot"):
        editor.remove(of_kind(editor.things, "robot")[0])


def test_an_erased_robot_takes_its_own_target_but_not_a_shared_one():
    session, editor = editing()
    editor.remove(editor.at(at(1, 1), 0.1))
    assert session.lane.scenario.targets.spawn.positions == [[9, 3]]
    session, editor = editing(overrides={"agents.count": 3, "targets.count": 2})
    editor.remove(editor.things[0])
    assert session.lane.scenario.target_count == 2


def test_a_rendezvous_robot_comes_and_goes_with_its_beacon():
    session, editor = editing("rendezvous", {})
    before = session.playback.frames()[0].targets
    editor.remove(editor.things[0])
    editor.add(body("robot", at(3, 4)))
    np.testing.assert_allclose(session.playback.frames()[0].targets, [*before[1:], [3, 4]], atol=0.1)


def test_a_drag_in_a_run_is_saved(here):
    session = Session(Playback.live([swarmsim.load("lab", PAIR)]), "dark")
    session.step(1)
    session.drag(1, at(12, 8), target=True)
    for name in ("lab-saved.toml", "lab-saved-2.toml"):
        session.save_scenario()
        assert swarmsim.load(name).targets.spawn.positions[1] == [12, 8]


def test_unsaved_edits_outlive_the_scenario(here):
    session, editor = editing()
    editor.add(body("anchor", at(2, 2)))
    session.toggle_edit()
    session.choose_scenario("tracking")
    assert "lab-unsaved.toml" in session.notice
    assert swarmsim.load("lab-unsaved.toml").world.anchors == [[2, 2]]
    assert editor.leave_scenario() == ""


@pytest.mark.parametrize("name", ["tracking", "lab", "obstacles", "pursuit", "rendezvous", "coverage"])
def test_a_written_scenario_reads_back_the_same(name, here):
    scenario = swarmsim.load(name)
    (here / "copy.toml").write_text(text := scenario_text(scenario))
    assert swarmsim.load("copy.toml") == scenario
    assert tomllib.loads(text).keys() == tomllib.loads(bundled.files_in(bundled.SCENARIOS)[name].read_text()).keys()
