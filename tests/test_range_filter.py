"""`range-filter`, on seeds from 0. Its constants were chosen on seeds from 100,000."""

import numpy as np
import pytest

import swarmsim
from swarmsim.engine.frames import inspect_agent
from swarmsim.engine.simulation import Simulation
from tests.support import means

FAIR = {"agents.max_speed": 1, "agents.min_spacing": 8}
NOISE = {"sensing.noise": {"kind": "gaussian", "sigma": 0.5}}


@pytest.mark.parametrize(
    ("setting", "runs", "settle_step", "collisions"),
    [({}, 200, 530, 0.05), (NOISE, 100, 600, 1), (NOISE | {"sensing.probes": False}, 100, 620, 2)],
)
def test_it_settles_and_keeps_clear(setting, runs, settle_step, collisions):
    found = means("tracking", FAIR | setting, runs, "range-filter")
    assert found["settled"] == 1
    assert found["settle_step"] <= settle_step
    assert found["collisions"] <= collisions
    assert found["messages"] == found["bits_sent"] == 0


@pytest.mark.parametrize(
    ("name", "setting", "runs"),
    [
        ("tracking", {"agents.count": 80}, 5),
        ("tracking", {"targets.motion": {"kind": "wander", "speed": 0.4}}, 20),
        ("obstacles", {}, 20),
    ],
)
def test_it_beats_the_papers_method_where_it_was_not_tuned(name, setting, runs):
    ours, theirs = (means(name, FAIR | setting, runs, kind) for kind in ("range-filter", "fed-ef-zo-sgd"))
    assert ours["settled"] == 1
    assert ours["mean_error"] < theirs["mean_error"]
    assert ours["collisions"] < theirs["collisions"] / 5
    assert ours["obstacle_hits"] < 1


def test_it_patrols():
    found = means("coverage", {"steps": 2000}, 20, "range-filter")
    assert found["mean_error"] < 20
    assert found["collisions"] < 1


@pytest.mark.parametrize("setting", [{}, NOISE | {"sensing.probes": False}])
def test_it_places_its_target_from_two_readings_a_step(setting):
    simulation = Simulation(swarmsim.load("tracking", FAIR | setting, controller="range-filter"), range(5))
    for _ in range(200):
        simulation.step()
        things = [reading[:2] for reading in inspect_agent(simulation, 0).readings]
        assert all(things.count(thing) == 2 for thing in things)
    best, world = simulation.driver.controller._targets.likeliest().position @ (1, 1j), simulation.world
    true = (world.targets.position - world.position) @ (1, 1j)
    assert np.median(np.abs(np.angle(true / best))) < 0.2
    np.testing.assert_allclose(np.abs(best), np.abs(true), atol=2)


def test_it_forgets_neighbours_that_have_gone():
    setting = {
        "agents.count": 2,
        "agents.spawn.positions": [[0, 0], [9, 0]],
        "targets.spawn.positions": [[-99, 0], [99, 0]],
    }
    simulation, remembered = Simulation(swarmsim.load("tracking", setting, controller="range-filter"), [0]), []
    for _ in range(60):
        simulation.step()
        remembered.append(len(simulation.driver.controller._neighbours.tracks))
    assert max(remembered) > 0
    assert remembered[-1] == 0


def test_a_crowd_too_large_to_remember_ends_the_run_with_the_reason():
    with pytest.raises(swarmsim.RunError, match=r"step 1, .*more than 2,000,000 neighbours to remember"):
        means("tracking", {"agents.count": 2050, "agents.spawn.point": [0, 0]}, controller="range-filter")


@pytest.mark.parametrize("name", ["lab", "drones"])
def test_real_robots_keep_close_to_their_targets_and_clear_of_each_other(name):
    found = means(name, runs=20)
    assert found["steady_distance"] < 0.85  # 0.71 over 100 seeds, and 20 stray by 0.12
    assert found["contacts"] <= 0.1
    assert found["obstacle_hits"] < 2


def test_halving_the_step_changes_little():
    coarse, fine = (means("lab", {"dt": 0.1 / k, "steps": 1200 * k, "agents.count": 2}, 20) for k in (1, 2))
    assert fine["steady_distance"] == pytest.approx(coarse["steady_distance"], abs=0.1)


def approach(keys, controller="range-filter"):
    """Two robots that must swap places along one line."""
    ends = [[2, 5], [12, 5]]
    swap = {"agents.count": 2, "agents.spawn": {"positions": ends}, "targets.spawn": {"positions": ends[::-1]}}
    return means("lab", swap | {"steps": 700, "targets.motion": {"kind": "static"}} | keys, 20, controller)


def test_it_allows_for_a_body_that_is_slow_to_brake_or_to_turn():
    for dynamics in ({"kind": "inertial", "max_acceleration": 0.1}, {"kind": "unicycle", "max_turn_rate": 0.6}):
        found = approach({"agents.dynamics": dynamics, "steps": 1000})
        assert found["contacts"] <= 0.1
        assert found["final_error"] < 0.5  # of 50 at the start


def test_it_slows_down_beside_a_neighbour_whose_bearing_it_does_not_know():
    def first_move(gap):
        places = {"agents.count": 2, "agents.spawn.positions": [[0, 0], [gap, 0]], "sensing.radius": 12}
        blind = {"sensing.probes": False, "sensing.dropout": 0, "objective.clearance": 10}
        simulation = Simulation(swarmsim.load("tracking", places | blind, controller="range-filter"))
        simulation.step()
        return simulation.so_far()["top_speed"][0]

    assert first_move(7) <= 0.5 * first_move(11.9)


def test_it_learns_a_noise_that_has_no_data_sheet():
    class Unlabelled(swarmsim.Noise):
        def error(self, measurement):
            return 0.5 * measurement.normal()

    found = means("tracking", FAIR | {"sensing.noise.kind": Unlabelled}, 10, "range-filter")
    assert found["settle_step"] < 600
    assert found["collisions"] < 1


def test_it_can_take_over_from_moves_made_by_hand():
    simulation = Simulation(swarmsim.load("lab", {"sensing.period": 0.4}))
    for step in range(9):
        simulation.step(np.zeros((8, 2)) if step < 5 else None)
    assert len(simulation.driver.controller._targets.likeliest().agent) == 8


@pytest.mark.parametrize("name", ["lab", "pursuit"])
def test_the_truth_lies_within_the_stated_ellipse_about_as_often_as_stated(name):
    sim, inside = Simulation(name, 10), {}
    for step in range(900):
        agents, targets = (places.reshape(-1, 2) @ (1, 1j) for places in (sim.state.agents, sim.state.targets))
        sim.step()
        for sort, guess in sim.driver.beliefs().items() if step > 200 and step % 30 == 0 else ():
            first = np.flatnonzero(np.diff(guess.agent * 1000 + guess.thing, prepend=-1))
            agent, stated = guess.agent[first], guess.position[first] @ (1, 1j)
            true = (targets if sort == "target" else agents)[guess.thing[first]] - agents[agent]
            true *= np.exp(1j * sim.driver.instruments.odometer.heading_error[agent])
            along = (np.abs(true) - np.abs(stated)) / guess.distance_spread[first]
            across = np.angle(true * stated.conj()) / guess.bearing_spread[first]
            inside.setdefault(sort, []).extend(along**2 + across**2 < 5.991)
    for sort in inside.keys() - {"obstacle"}:
        assert 0.85 < np.mean(inside[sort]) < 0.99, sort
