"""Figures that would mislead if one feature forgot another. Each value is worked out by hand."""

import math
import warnings

import numpy as np
import pytest

import swarmsim
from swarmsim.estimation import Model, Tracker
from swarmsim.results.statistics import interval
from tests.support import history, means, steady

pytestmark = pytest.mark.filterwarnings("ignore::swarmsim.ScenarioWarning")
STILL = {"targets.motion.kind": "static", "steps": 20}


def test_a_delivered_move_of_zero_is_not_a_lost_one():
    keys = {"controller.compressor.kind": "dropout-biased", "controller.error_feedback": False, "steps": 200}
    assert means("tracking", keys | {"radio.loss": 1e-12}) == means("tracking", keys)


def test_exact_displacements_are_held_between_turns():
    keys = STILL | {"agents.count": 1, "agents.spawn.point": [0, 0], "targets.spawn.point": [3, 0], "steps": 12}
    scenario = swarmsim.load("tracking", keys | {"sensing.period": 1e6, "controller": {"kind": "fedavg"}})
    assert history(scenario)[0][-1, 0].tolist() == [12, 0]  # it was told the way once, and overshoots
    assert swarmsim.run(scenario).runs["readings"].tolist() == [1]


def test_exact_displacements_of_walls_are_held_too():
    class Watch(swarmsim.Controller):
        first_order = True

        def step(self, sensors):
            seen.append(sensors.obstacle.displacement()[0].tolist())
            sensors.obstacle.displacement()
            return np.array([[0.5, 0.0]])

    seen, wall = [], {"world.obstacles": [{"box": [[5, -9], [6, 9]]}], "sensing.period": 1e6, "steps": 3}
    found = means("tracking", wall | {"agents.count": 1, "agents.spawn.point": [0, 0]}, controller=Watch)
    assert (seen, found["readings"]) == ([[-5, 0]] * 3, 1)


def test_an_inbox_that_was_read_by_hand_counts_as_taken_only_if_the_moves_are_given():
    sim = swarmsim.Simulation(swarmsim.load("tracking", {"agents.count": 2, "radio.range": 1e4, "radio.delay": 1}))
    sim.sensors.radio.send(np.ones(2))
    sim.step(np.zeros((2, 2)))
    assert len(sim.sensors.radio.receive().sender) == 2
    sim.step(np.zeros((2, 2)))
    assert len(sim.sensors.radio.receive().sender) == 0
    assert sim.so_far()["messages"].tolist() == [1]


def test_violations_are_of_footprints_whatever_the_bodies():
    assert swarmsim.load("coverage", {"agents.radius": 0.1}).collisions.radius == 10
    assert swarmsim.load("coverage", {"agents.radius": 0.1, "coverage.footprint": 2}).collisions.radius == 4
    assert swarmsim.load("coverage", {"agents.radius": 0.1, "collisions.radius": 1}).collisions.radius == 1


WITHHOLDING = """
import numpy as np, swarmsim

class Shy(swarmsim.Controller):
    def step(self, sensors):
        return np.zeros((self.team.size, 2))

    def target_estimates(self):
        return np.where(np.arange(self.team.size)[:, None] % 4, np.nan, np.zeros(2))
"""


def test_the_share_of_estimates_offered_stands_beside_their_error(cli, here):
    (here / "shy.py").write_text(WITHHOLDING)
    out = cli("run lab --controller shy.py --set steps=10 --runs 2 --out shy --all").out
    assert "25% of the time" in cli("run lab --controller shy.py --set steps=10").out
    assert out.index("estimate_error") < out.index("estimate_share") < out.index("contacts")
    assert means("lab", {"steps": 10}, controller="shy.py")["estimate_share"] == 0.25
    cli("report shy")
    assert "Estimate share" in (here / "shy" / "report.html").read_text()
    assert "estimate_share" not in cli("run lab --set steps=10").out
    assert means("lab", {"steps": 10}, controller="sgdm")["estimate_share"] is None


def test_the_distance_from_a_standoff_is_measured_either_way():
    places = {"agents.spawn.positions": [[0, 0], [0, 50]], "targets.spawn.positions": [[1, 0], [7, 50]]}
    found = means("tracking", STILL | places | {"agents.count": 2, "objective.standoff": 3}, controller=steady((0, 0)))
    assert (found["standoff_error"], found["steady_distance"]) == (3, 4)


def test_with_a_standoff_that_distance_leads(cli, here):
    out = cli("run pursuit --controller sgdm --set steps=10 --runs 2 --out held --all").out
    assert out.index("standoff_error") < out.index("steady_distance")
    cli("report held")
    page = (here / "held" / "report.html").read_text(encoding="utf-8")
    assert "the distance from the standoff is" in page
    assert ">Distance from the standoff (m)</th>" in page.partition("The worst seed")[2].partition("</table>")[0]


def test_settling_is_labelled_and_timed_in_the_scenarios_unit(cli):
    keys = STILL | {"dt": 0.5, "agents.count": 1, "agents.spawn.point": [0, 0], "targets.spawn.point": [10.5, 0]}
    found = means("tracking", keys, controller=steady((1, 0)))
    assert (found["settled"], found["settle_step"], found["settle_time"]) == (1, 10, 5)
    out = cli("run lab --controller sgdm --set steps=4 --all").out
    assert "settled (reached once)" in out and "settle_time (s)" in out and "settle_step" not in out


def test_a_report_never_ranks_by_a_constant(cli, here):
    (here / "free.toml").write_text("steps = 10\ntargets.assignment = 'free'\n")
    cli("run free.toml --controller team-filter --runs 3 --out free")
    cli("report free")
    assert "the steady distance to target is" in (here / "free" / "report.html").read_text()


@pytest.mark.parametrize("objective", ["centroid", "median"])
def test_survivors_are_judged_against_their_own_beacons(objective):
    beacons = {"targets.spawn.positions": [[-1, 0], [0, 0], [1, 0], [0, 9]], "agents.count": 4, "steps": 4}
    keys = beacons | {"agents.failures": [{"agent": 3, "time": 2}], "rendezvous.objective": objective}
    sim = swarmsim.Simulation(swarmsim.load("rendezvous", keys))
    for _ in range(4):
        sim.step(np.zeros((4, 2)))
    assert [sim.so_far()[name][0] for name in ("final_error", "objective_gap")] == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize("period", [None, 2])
def test_a_failed_robot_reads_nothing(period):
    keys = {"agents.count": 2, "agents.failures": [{"agent": 1, "time": 0}], "sensing.period": period}
    sim = swarmsim.Simulation(swarmsim.load("tracking", keys, controller="fedavg"))
    for _ in range(3):
        target = sim.sensors.target
        readings = np.column_stack((target.read(), target.probe(np.ones((2, 2))), target.displacement()))
        assert readings[0].all() and not readings[1].any()
        sim.step()


@pytest.mark.parametrize("motion", ["evade", "escape"])
@pytest.mark.parametrize("assignment", ["fixed", "free"])
def test_targets_flee_the_living(motion, assignment):
    class Still(steady((0, 0))):
        chooses_targets = True

    keys = {
        "agents.count": 2,
        "agents.spawn.positions": [[-1, 0], [5, 0]],
        "agents.failures": [{"agent": 0, "time": 0}],
    }
    keys |= {"targets": {"count": 1, "assignment": assignment, "spawn": {"point": [0, 0]}, "motion": {"kind": motion}}}
    result = swarmsim.run(swarmsim.load("tracking", keys | {"steps": 5}, controller=Still), record=True)
    assert result.trajectories.targets[0, -1, 0, 0] < -0.4


def test_the_interval_of_a_count_that_never_varied_lies_on_both_sides():
    found = interval(np.array([4.0, 4.0]), "count")
    assert 2 < found["low"] < 3.5 and 4.5 < found["high"] < 6


@pytest.mark.parametrize("wild", [0.0, 2.0, 9.0, 65.0, 1e6])
def test_one_wild_range_does_not_move_a_settled_track(wild):
    tracker, here, beacon = Tracker(Model(sigma=0.1)), np.zeros(2), np.array([5.0, -1.0])
    for step in range(240):
        move = 0.1 * np.array([math.cos(step / 15), math.sin(step / 15)])
        here += move
        tracker.update([move], [0], [0], [wild if step == 200 else math.dist(here, beacon)])
        assert step < 190 or math.dist(here + tracker.likeliest().position[0], beacon) < 0.05


def test_the_two_ends_of_a_link_share_its_bias_but_not_its_noise():
    def both_ends(noise):
        keys = {
            "agents.count": 2,
            "agents.spawn.positions": [[0, 0], [4, 0]],
            "sensing.dropout": 0,
            "sensing.period": 1,
        }
        return swarmsim.Simulation(swarmsim.load("tracking", keys | {"sensing.noise": noise})).sensors.neighbours.read()

    assert np.ptp(both_ends({"kind": "uwb", "sigma": 0, "link_bias": 0.1})) == 0
    assert np.ptp(both_ends({"kind": "uwb", "sigma": 0.1})) > 0


HOOKS = ("target_estimates", "chosen_targets", "beliefs", "estimates", "steers", "chooses_targets", "probes_by_moving")


@pytest.mark.parametrize("on_class", [False, True])
@pytest.mark.parametrize("name", HOOKS)
def test_an_attribute_is_never_taken_for_a_hook(name, on_class):
    from swarmsim.engine.frames import beliefs_of, capture

    class Mine(steady((1, 0))):
        def start(self):
            setattr(self, name, np.ones((self.team.size, 2)))

    if on_class:
        setattr(Mine, name, [1, 2])
    with warnings.catch_warnings(action="ignore"):
        scenario = swarmsim.load("tracking", {"steps": 4, "sensing.probes": False}, controller=Mine)
    result, sim = swarmsim.run(scenario), swarmsim.Simulation(scenario)
    assert result.runs["mean_speed"].tolist() == [1] and not result.summary["probes_by_moving"]
    sim.step()
    assert capture(sim).estimates is None and beliefs_of(sim, 0).guesses == {}
