"""Sweeps among walls, against shapely, and the clearance."""

import re
from contextlib import nullcontext

import numpy as np
import pytest
import shapely

import swarmsim
from swarmsim.controllers.interface import Team
from swarmsim.engine.simulation import Simulation
from swarmsim.errors import ScenarioWarning
from swarmsim.geometry.walled_sweeps import Sweeper, plan_sweep
from swarmsim.progress import shown_by
from tests.support import history, means

SWEEP = {"targets.motion": {"kind": "sweep"}}
BOXES = {
    "coverage": {"footprint": 1.5, "region": {"box": [[0, 0], [50, 50]]}},
    "world.obstacles": [{"box": [[10, 10], [15, 25]]}, {"box": [[20, 20], [25, 25]]}],
}
DOORWAY = {
    "world.arena": {"box": [[0, 0], [100, 40]]},
    "world.obstacles": [{"box": [[40, -1], [60, 18]]}, {"box": [[40, 22], [60, 41]]}],
}
DIVIDED = {
    "coverage.footprint": 1,
    "world.arena": {"box": [[0, 0], [30, 10]]},
    "world.obstacles": [{"box": [[20, -1], [21, 11]]}],
}


def rooms(seed, door=0.8):
    """Two rows of three rooms, turned through some angle, with thin walls and a door somewhere in each."""
    random, walls = np.random.default_rng(seed), []
    sides = [((x, y), (0, 1)) for x in (5, 10) for y in (0, 5)] + [((x, 5), (1, 0)) for x in (0, 5, 10)]
    for start, way in sides:
        at = random.uniform(0.5, 4.5 - door)
        walls += [shapely.LineString(start + np.outer(span, way)) for span in ((0, at), (at + door, 5))]
    floor = shapely.box(0, 0, 15, 10) - shapely.union_all(shapely.buffer(walls, 0.05, cap_style="flat"))
    floor = shapely.affinity.rotate(floor, random.uniform(0, 90))
    outline, *holes = (shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(floor))
    return floor, {"coverage.footprint": 1, "world.arena": {"polygon": outline, "holes": holes}}


def sweep(overrides, **options):
    return swarmsim.load("coverage", SWEEP | overrides, **options)


def steps_needed(scenario):
    return int(re.search(r"needs ([\d,]+) steps", " ".join(scenario.prepared.layout.notes))[1].replace(",", ""))


@pytest.mark.parametrize("seed", range(6))
def test_routes_stay_on_the_floor_and_cover_it(seed):
    floor, keys = rooms(seed, door=[0.3, 0.8, 2][seed % 3])
    routes = sweep(keys | {"agents.count": 1 + seed}).prepared.layout.paths.shapes()
    assert shapely.contains_properly(floor, routes).all()
    assert all(route.is_closed or shapely.distance(*route.boundary.geoms) < 1e-9 for route in routes)
    assert (shapely.union_all(shapely.buffer(routes, 1)) & floor).area > 0.98 * floor.area


@pytest.mark.parametrize("controller", ["fed-ef-zo-sgd", "range-filter"])
@pytest.mark.parametrize("keys", [BOXES, DOORWAY, rooms(0)[1]], ids=["boxes", "doorway", "rooms"])
def test_agents_sweep_it_in_the_steps_that_check_gives(keys, controller):
    steps = steps_needed(sweep(keys))
    assert means("coverage", SWEEP | keys | {"steps": steps}, 3, controller)["coverage"] >= 0.95


def test_the_steps_are_those_that_a_target_takes_in_the_open():
    scenario = swarmsim.load("coverage-field", {"agents.count": 1, "coverage.region": {"box": [[0, 0], [16, 16]]}})
    assert steps_needed(scenario) == np.ceil((12 + 8 + 12) / 0.35)  # two lanes, drawn in by 2 at each end


def test_a_field_of_many_holes_is_swept_round_them():
    holes = [[[x, y], [x + 4, y], [x + 4, y + 4], [x, y + 4]] for x in range(3, 90, 10) for y in range(3, 90, 10)]
    region = {"polygon": [[0, 0], [90, 0], [90, 90], [0, 90]], "holes": holes}
    layout = sweep({"coverage": {"footprint": 2, "region": region}}).prepared.layout
    assert layout.clearance is None
    assert not shapely.intersects(shapely.multipolygons(shapely.polygons(holes)), layout.paths.shapes()).any()
    swept = shapely.union_all(shapely.buffer(layout.paths.shapes(), 2))
    assert (swept & layout.region).area > 0.98 * layout.region.area


def test_check_says_when_the_steps_are_too_few(cli):
    assert "but steps is 100. Raise it" in cli("check coverage-field --set steps=100").out
    assert re.search(r"The sweep needs [\d,]+ steps\.", cli("check coverage-field --set steps=9000").out)


def test_ground_out_of_reach_is_named_and_left_out():
    with pytest.warns(ScenarioWarning, match=r"31.0% .* an area of 90 around \(25.5, 5\)"):
        scenario = sweep(DIVIDED)
    assert np.concatenate(scenario.prepared.layout.paths.lines())[:, 0].max() < 20


def test_each_agent_sweeps_where_it_starts():
    starts = [[25, 5], [3, 3], [18, 9]]
    scenario = sweep(DIVIDED | {"agents.spawn": {"positions": starts}, "steps": 1})
    np.testing.assert_allclose(history(scenario)[1][0], starts)
    right, *left = scenario.prepared.layout.paths.lines()
    assert right[:, 0].min() > 21
    assert np.concatenate(left)[:, 0].max() < 20


def test_a_route_begins_beside_an_agent_that_starts_against_a_wall():
    starts = [[21.01, 5], [19.99, 5], [0.01, 9.99]]
    scenario = sweep(DIVIDED | {"agents.spawn": {"positions": starts}, "steps": 1})
    np.testing.assert_allclose(history(scenario)[1][0], starts, atol=0.1)


def test_agents_that_are_shut_out_stay_where_they_are():
    with pytest.warns(ScenarioWarning, match="100.0% of the region"):
        scenario = sweep(
            DIVIDED | {"agents.spawn": {"point": [25, 5]}, "coverage.region.box": [[0, 0], [9, 9]], "steps": 3}
        )
    assert (history(scenario)[1] == (25, 5)).all()


@pytest.mark.parametrize(("radius", "is_shut_out"), [(0.25, False), (0.45, True)])
def test_a_body_keeps_its_radius_from_the_walls(radius, is_shut_out):
    floor, keys = rooms(1)
    layout = sweep(keys).prepared.layout
    plan = plan_sweep(layout.terrain, layout.region, Sweeper(1, 1.6, 1, radius), 2, None, lambda share: None)
    assert shapely.distance(floor.boundary, plan.paths.shapes()).min() >= radius
    assert bool(plan.unreached) == is_shut_out


@pytest.mark.parametrize("keys", [BOXES, {"coverage.region": {"box": [[0, 0], [900, 50]]}}])
def test_planning_reports_its_progress(keys):
    shares = []
    with shown_by(lambda label: nullcontext(shares.append if "sweep" in label else lambda share: None)):
        sweep(keys)
    assert sum(shares) == pytest.approx(1, abs=0.05)


def test_the_command_line_shows_planning(cli):
    labels = []
    with shown_by(lambda label: nullcontext(labels.append(label) or (lambda share: None))):
        cli("check coverage-field")
    assert "Planning the sweep" in labels


def test_the_clearance_defaults_to_the_radius_or_to_the_room_in_a_door():
    def clearance(scenario):
        return Simulation(scenario, [0]).driver.controller.team.clearance

    assert Team(1, 1, 1, 7.0, 3.0, None, True, 1.0, 1.0, False).clearance == 7
    assert clearance(swarmsim.load("coverage-field")) == 20
    assert clearance(sweep(DOORWAY)) == pytest.approx(2, abs=0.01)
    assert clearance(sweep(DOORWAY | {"objective.clearance": 0})) == 0
    with pytest.warns(ScenarioWarning, match="beyond sensing.radius"):
        assert clearance(swarmsim.load("tracking", {"objective.clearance": 11})) == 10


@pytest.mark.parametrize("controller", ["fed-ef-zo-sgd", "fedavg", "gossip-zo-pgd", "range-filter"])
def test_tracking_works_when_everything_is_sensed(controller):
    near = means("tracking", None, 2, controller)
    far = means("tracking", {"sensing.radius": 1000, "objective.clearance": 10}, 2, controller)
    assert far["final_error"] < 2 * near["final_error"] + 5
    assert far["collisions"] < near["collisions"] + 10
