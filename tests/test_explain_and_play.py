"""Events, going to a contact, and steering a target. All without a screen."""

import json
import shlex

import numpy as np
import pytest

import swarmsim
from swarmsim.engine import running
from swarmsim.engine.frames import beliefs_of
from swarmsim.render.beliefs import labels_of
from swarmsim.render.playback import Playback
from swarmsim.viewer.overlays import agent_facts
from swarmsim.viewer.session import Session
from swarmsim.world import events


class Straight(swarmsim.Controller):
    """Agents 0 and 2 go right, and agent 1 goes left, a unit a step."""

    def step(self, sensors):
        return np.tile([[1.0, 0], [-1, 0], [1, 0]], (self.team.size // 3, 1))


def crossing(**more):
    """Agent 1 comes within 3 of agent 0 in step 9, and of agent 2 in step 19."""
    keys = {
        "steps": 60,
        "agents.count": 3,
        "agents.spawn.positions": [[0, 0], [20.5, 0], [-20, 0]],
        "collisions.radius": 3,
        "targets.spawn.positions": [[30, 0], [0, 50], [0, -50]],
        "targets.motion": {"kind": "wander", "speed": 0.5},
    }
    return swarmsim.load("tracking", keys | more, controller=Straight)


def session_of(scenario):
    return Session(Playback.live([scenario]), "dark")


def settle(session):
    while session.finder.is_searching:
        session.tick(0)


def rows_of(path):
    return path.read_text().splitlines()


def test_each_kind_of_event_is_listed_once_at_its_start(here):
    more = {
        "world.arena": {"box": [[-30, -60], [100, 60]]},
        "sensing.arena": True,
        "agents.failures": [{"agent": 2, "time": 25}],
        "targets.motion": {"kind": "wander", "speed": 0},
        "targets.capture_radius": 1.5,
    }
    swarmsim.run(crossing(**more), seed=4, out="o")
    assert rows_of(here / "o/events.csv") == [
        "seed,time,kind,agent,other",
        "4,9,contact,0,1",
        "4,19,contact,1,2",
        "4,25,failure,2,",
        "4,29,capture,0,0",
        "4,51,wall,1,",
    ]


@pytest.mark.parametrize("most", [3, 20_000])
def test_events_agree_with_the_counts_and_do_not_depend_on_the_batch(monkeypatch, most):
    monkeypatch.setattr(events, "MOST_IN_ALL", most)
    monkeypatch.setattr(events, "MOST_IN_A_RUN", 2 if most == 3 else 200)
    scenario = swarmsim.load("tracking", {"steps": 150}, controller="sgdm")
    together = running.simulate(scenario, range(6), with_events=True)
    monkeypatch.setattr(running, "runs_per_batch", lambda _: 1)
    apart = running.simulate(scenario, range(6), with_events=True)
    assert together.events.rows.tolist() == apart.events.rows.tolist()
    assert together.events.count == apart.events.count == together.runs["contacts"].sum() > 3
    assert len(together.events.rows) == min(most, together.events.count)


def test_the_printed_command_opens_before_the_first_contact(cli, here, monkeypatch):
    monkeypatch.setattr(events, "MOST_IN_A_RUN", 2)
    printed = cli("run tracking --controller sgdm --set steps=150 --set agents.count=30 --runs 2 --seed 3 --out o").out
    assert "events.csv is capped" in printed
    first = json.loads((here / "o/summary.json").read_text())["events"]["first_contact"]
    command = next(line for line in printed.splitlines() if "swarmsim view" in line)
    opened = []
    monkeypatch.setattr("swarmsim.cli.view.watch", lambda start, _, step: opened.append((start(), step)))
    cli(shlex.join(shlex.split(command)[1:]))
    [(playback, step)] = opened
    session = Session(playback, "dark")
    session.open_at(step)
    settle(session)
    assert (playback.step, session.player.playing) == (max(first["time"] - 2, 0), False)
    assert session.picture.selection == (first["agent"], first["other"])


def test_a_time_outside_the_run_is_refused(cli):
    assert "from 0 to 120" in cli("view lab --at 121", 2).err


def test_contacts_are_found_ahead_and_behind():
    session, stops = session_of(crossing()), []
    for direction in (1, 1, 1, -1, -1):
        session.seek_contact(direction)
        settle(session)
        stops.append((session.playback.step, session.picture.selection))
    assert stops == [(7, (0, 1)), (17, (1, 2)), (17, (1, 2)), (7, (0, 1)), (7, (0, 1))]
    assert "no earlier contact" in session.notice


def test_both_agents_have_their_beliefs_and_commands_at_a_past_step():
    scenario = swarmsim.load("lab")
    session, simulation = session_of(scenario), swarmsim.Simulation(scenario)
    for _ in range(8):
        session.playback.advance()
    for _ in range(5):
        simulation.step()
    session.seek(5)
    session.picture.selected, session.picture.partner = 1, 4
    frame = session.lane.history.at(5)
    while not session.lane.beliefs(frame, 4):
        session.tick(0)
    for agent in (1, 4):
        beliefs = session.lane.beliefs(frame, agent)
        assert (beliefs.guesses["target"].position == beliefs_of(simulation, agent).guesses["target"].position).all()
        view = type("View", (), {"to_screen": staticmethod(lambda point: point)})
        assert f"{agent}’s target {agent}" in [label.text for label in labels_of(view, agent, beliefs, (0, 0, 0))]
        assert dict(agent_facts(session.lane, 5, agent))["command"].startswith(
            f"{simulation.driver.commands[agent, 0]:.2f} m/s"
        )


def test_the_card_has_the_command_beside_the_move():
    session = session_of(crossing(**{"agents.max_speed": 0.25}))
    session.playback.advance()
    facts = dict(agent_facts(session.lane, 1, 1))
    assert (facts["command"], facts["moved"]) == ("-1, 0", "-0.25, 0")


def test_a_steered_target_keeps_its_speed_limit_and_its_past_can_be_simulated_again():
    session = session_of(swarmsim.load("tracking", {"agents.count": 2, "targets.motion.speed": 0.5}))
    session.toggle_takeover()
    start = session.playback.frames()[0].targets[0]
    session.takeover.direction = np.array([1.0, 1.0])
    for _ in range(4):
        session.playback.advance()
    assert session.playback.frames()[0].targets[0] - start == pytest.approx([2**0.5] * 2)
    session.takeover.direction, session.takeover.goal = np.zeros(2), start + 0.1
    for _ in range(6):
        session.playback.advance()
    assert session.playback.frames()[0].targets[0] == pytest.approx(start + 0.1)
    session.seek(9)
    session.select(0, 0)
    for _ in range(20):
        session.tick(0)
    assert session.lane.inspection(session.lane.history.at(9), 0)


def test_a_capture_pauses_and_gives_the_time_survived():
    session = session_of(crossing(**{"targets.capture_radius": 1.5}))
    session.toggle_takeover()
    for _ in range(2):
        session.takeover.direction = np.array([-1.0, 0.0])
        while session.player.playing:
            session.tick(1 / 60)
        # Agent 1 leaves, and agent 0 closes the 28.5 between them at 1.5 a step.
        assert session.takeover.survived(session.lane) == (pytest.approx(19), True)
        assert session.takeover.caption(session.lane).startswith("Captured! You survived 1")
        session.restart()
