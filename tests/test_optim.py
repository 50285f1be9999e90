"""The public black-box methods, against optima that scipy finds."""

import subprocess
import sys

import networkx
import numpy as np
import pytest
import shapely
from scipy.optimize import minimize

import swarmsim
from swarmsim import optim
from swarmsim.optim.optimum import geometric_median
from tests.support import ROOT, history, means

RING = optim.Graph(10, [(i, (i + hop) % 10) for i in range(10) for hop in (1, 2)])
GOALS = np.random.default_rng(0).uniform(-5, 5, (10, 4))


def bowls(goals):
    return lambda x: ((x - goals) ** 2).sum(axis=1) / 2


def least_sum_of_distances(points):
    total = lambda x: np.linalg.norm(points - x, axis=1).sum()  # noqa: E731
    return total, minimize(total, points.mean(axis=0), method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12})


@pytest.mark.parametrize(("estimator", "smoothness", "queries"), [("kernel", 2, 8), ("kernel", 5, 8), ("sphere", 2, 2)])
def test_gossip_finds_the_centroid_in_four_dimensions(estimator, smoothness, queries):
    options = {"estimator": estimator, "smoothness": smoothness, "constraint": optim.Box(-10, 10), "noise": 0.1}
    found = optim.gossip_zo_pgd(bowls(GOALS), np.zeros(4), RING, 3000, **options)
    assert np.abs(found.estimates - GOALS.mean(axis=0)).max() < 0.3
    assert (found.queries, found.transmissions, found.rounds) == (30_000 * queries, 30_000, 3000)


@pytest.mark.parametrize(
    ("constraint", "nearest"),
    [
        (optim.Box([-1, -1], [1, 5]), (1, 3)),
        (optim.Ball([0, 0], 2.5), (2, 1.5)),
        (optim.ConvexPolygon([[0, 0], [0, 3], [3, 0]]), (2, 1)),
    ],
)
def test_gossip_stays_in_its_set(constraint, nearest):
    found = optim.gossip_zo_pgd(bowls(np.tile([4.0, 3.0], (10, 1))), [0, 0], RING, 1000, constraint=constraint)
    np.testing.assert_allclose(found.mean, nearest, atol=0.05)


def test_projection_onto_a_polygon_is_shapelys():
    corners, points = [[0, 0], [4, -1], [5, 2], [1, 4]], np.random.default_rng(1).uniform(-4, 8, (200, 2))
    lines = shapely.shortest_line(shapely.Polygon(corners), shapely.points(points))
    for ring in (corners, corners[::-1]):
        np.testing.assert_allclose(
            optim.ConvexPolygon(ring).project(points), shapely.get_coordinates(lines)[::2], atol=1e-9
        )


def test_sliding_comes_within_a_hundredth_of_the_median():
    points = GOALS[:, :2]
    total, best = least_sum_of_distances(points)
    found = optim.zo_sliding(lambda x: np.linalg.norm(x - points, axis=1), [0, 0], RING, 100)
    assert best.fun <= total(found.mean) <= 1.01 * best.fun
    assert (found.queries, found.transmissions, found.rounds) == (10 * 2 * 100 * 20, 1000, 100)


def test_entropic_sliding_stays_on_the_simplex_and_finds_its_optimum():
    goals, inside = np.tile([0.9, 0.5, -0.6], (10, 1)), []
    found = optim.zo_sliding(
        bowls(goals),
        np.ones(3) / 3,
        RING,
        200,
        penalty=0.5,
        inner_steps=10,
        constraint=optim.Simplex(),
        callback=lambda so_far: inside.append(
            (so_far.estimates >= 0).all() and np.allclose(so_far.estimates.sum(1), 1)
        ),
    )
    assert inside == [True] * 200
    np.testing.assert_allclose(found.mean, [0.7, 0.3, 0], atol=0.03)


def test_the_theorys_inner_count_grows_with_the_square_of_the_round():
    count = optim.theory_inner_steps(RING, rounds=100, penalty=0.1, dimension=2, lipschitz=1, diameter=1)
    assert count(20) / count(10) == pytest.approx(4, rel=1e-3)


def test_one_agent_converges_on_one_coordinate_in_seven():
    goal = np.arange(1.0, 8.0)
    found = optim.ef_zo_sgd(
        lambda x: np.sum((x - goal) ** 2), np.zeros(7), 2000, step_size=0.005, compressor=optim.TopK(fraction=0.15)
    )
    np.testing.assert_allclose(found.mean, goal, atol=0.02)
    assert (found.queries, found.transmissions) == (4000, 2000)


def test_the_controller_is_the_black_box_method():
    scenario = swarmsim.load("rendezvous", {"steps": 50, "sensing.noise": "none", "rendezvous.formation_radius": 0})
    for kind, method, options in [
        ("gossip-zo-pgd", optim.gossip_zo_pgd, {"constraint": optim.Box(-10, 10)}),
        ("sparse-gossip", optim.sparse_gossip, {}),
    ]:
        robots, beacons = history(swarmsim.load(scenario, controller=kind), [3])
        found = method(bowls(beacons[0]), [0, 0], RING, 50, seed=3, **options)
        np.testing.assert_allclose(robots[-1], found.estimates, atol=1e-8)


def test_a_formation_moves_the_robots_but_not_their_iterates():
    offsets = [[k, -2 * k] for k in range(10)]
    plain = {"steps": 50, "rendezvous.formation_radius": 0}
    robots = history(swarmsim.load("rendezvous", plain | {"rendezvous.offsets": offsets}))[0]
    np.testing.assert_allclose(robots - offsets, history(swarmsim.load("rendezvous", plain))[0], atol=1e-8)


@pytest.mark.parametrize(
    "points", [GOALS[:, :2], np.array([[0.0, 0], [1, 0], [9, 0]]), np.array([[0.0, 0], [5, 0.1], [-5, 0.1]])]
)
def test_the_true_median_is_scipys(points):
    total, best = least_sum_of_distances(points)
    assert total(geometric_median(points)) <= best.fun + 1e-9


@pytest.mark.parametrize(
    ("network", "graph"),
    [
        ({"kind": "ring", "reach": 1}, networkx.cycle_graph(6)),
        ({"kind": "path"}, networkx.path_graph(6)),
        ({"kind": "grid", "columns": 3}, networkx.grid_2d_graph(2, 3)),
        ({"kind": "star"}, networkx.star_graph(5)),
        ({"kind": "complete"}, networkx.complete_graph(6)),
        ({"kind": "random-geometric", "radius": 2}, networkx.complete_graph(6)),
        ({"kind": "edges", "edges": [[0, 5], [5, 1], [1, 4], [4, 2], [3, 2]]}, networkx.path_graph(6)),
    ],
    ids=lambda value: value["kind"] if isinstance(value, dict) else "",
)
def test_each_network_has_its_spectral_gap_and_agrees(network, graph):
    adjacency = networkx.to_numpy_array(graph)
    gossip = adjacency / (1 + np.maximum.outer(adjacency.sum(0), adjacency.sum(0)))
    gossip += np.diag(1 - gossip.sum(0))
    setting = {"agents.count": 6, "steps": 500, "sensing.noise": "none", "network": network | {"link_dropout": 0.2}}
    found = means("rendezvous", setting, 5)
    assert found["spectral_gap"] == pytest.approx(1 - np.sort(np.abs(np.linalg.eigvalsh(gossip)))[-2])
    assert found["final_error"] < 0.05 * found["initial_error"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: optim.Graph(3, [(0, 1)]), "disconnected"),
        (lambda: optim.Graph(2, [(0, 2)]), "no link"),
        (lambda: optim.ConvexPolygon([[0, 0], [4, 0], [1, 1], [0, 4]]), "not convex"),
        (lambda: optim.gossip_zo_pgd([abs], [0], RING, 1), "1 functions for a graph of 10"),
        (lambda: optim.gossip_zo_pgd(lambda x: x, [0, 0], RING, 1), "shape"),
        (lambda: optim.zo_sliding(bowls(GOALS), np.ones(4), RING, 1, constraint=optim.Simplex()), "sum to 1"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_the_ridge_example_fits_a_table_with_words_in_it(here):
    random = np.random.default_rng(0)
    features = random.normal(size=(400, 3))
    labels = features @ [2, -1, 0.5] + random.normal(size=400)
    rows = [
        f"{'MF'[k % 2]},{a},{b},{c},{label}" for k, ((a, b, c), label) in enumerate(zip(features, labels, strict=True))
    ]
    (here / "data.csv").write_text("\n".join(["sex,a,b,c,rings", *rows]), encoding="utf-16")
    command = [sys.executable, ROOT / "examples" / "ridge_regression.py", "data.csv", "--iterations", "2000"]
    optimum, *methods = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()[1:]
    errors = [float(line.split()[-2]) for line in methods]
    sent = [float(line.split()[-1].replace(",", "")) for line in methods]
    assert errors == pytest.approx([float(optimum.split()[-1])] * 4, rel=0.15)
    assert max(sent[::2]) < min(sent[1::2]) / 3
