"""What has been released stays. Additions pass; a removal, a new name or a changed default fails."""

import inspect
import json
import re
import tomllib
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import swarmsim
from swarmsim import optim
from swarmsim.scenario import bundled
from tests.support import FIXTURES, read_csv, read_video


def merged(first, second):
    if isinstance(first, dict):
        return first | {key: merged(first[key], value) if key in first else value for key, value in second.items()}
    return first + second if isinstance(first, list) else second


# The first release's, and what each later one added.
RELEASES = [
    tomllib.loads((FIXTURES / f"released-surface{name}.toml").read_text(encoding="utf-8")) for name in ("", "-3c5d191")
]
RELEASED = reduce(merged, RELEASES)
TASKS = ("tracking", "coverage", "rendezvous")
# Users are handed these and never build them, so a new field may go anywhere and need no default.
HANDED_OUT = ("Result", "Solution", "Team", "Hypotheses")
BATCH = "batch study.toml --workers 1 --no-report --out"

pytestmark = pytest.mark.filterwarnings("ignore::swarmsim.ScenarioWarning")


def assert_takes(function, released, *, called_by_users=True):
    """Any call that fitted the released parameters still means the same."""
    defaults = vars(optim) | {"inf": np.inf, "AutoresetMode": AutoresetMode}
    old = inspect.signature(eval(f"lambda {released[1:-1]}: None", defaults)).parameters
    new = inspect.signature(function).parameters
    for place, (name, was) in enumerate(old.items()):
        assert name in new, f"{function} has lost {name}"
        assert (new[name].kind, new[name].default) == (was.kind, was.default), f"{function}: {name}"
        if called_by_users and was.kind < was.KEYWORD_ONLY:
            assert list(new).index(name) == place, f"{function}: {name} has moved"
    for added in (new[name] for name in new.keys() - old.keys() if called_by_users):
        optional = added.default is not added.empty or added.kind in (added.VAR_POSITIONAL, added.VAR_KEYWORD)
        assert optional, f"{function} now needs {added.name}"


def assert_has(thing, members):
    for member in members:
        name, bracket, parameters = member.partition("(")
        assert hasattr(thing, name), f"{type(thing).__name__} has lost {name}"
        if bracket:
            assert_takes(getattr(thing, name), bracket + parameters)


@pytest.mark.parametrize("module", RELEASED["names"])
def test_names_and_their_parameters(module):
    found = import_module(module)
    for name, parameters in (pair for release in RELEASES for pair in release["names"].get(module, {}).items()):
        assert name in found.__all__
        assert hasattr(found, name)
        if parameters:
            assert_takes(getattr(found, name), parameters, called_by_users=name not in HANDED_OUT)


def test_what_errors_and_checks_are():
    assert issubclass(swarmsim.InputError, ValueError)
    assert issubclass(swarmsim.RunError, RuntimeError)
    assert issubclass(swarmsim.ScenarioWarning, UserWarning)
    testing = swarmsim.testing
    assert {testing.check_repeatable, testing.check_batch_independent, testing.check_finite} <= set(testing.CHECKS)


def test_members_of_values(here):
    result = swarmsim.run(swarmsim.load("tracking", {"steps": 1}), record=True)
    (here / "study.toml").write_text("runs = 1\nset.steps = 1", encoding="utf-8")
    env = swarmsim.rl.parallel_env(result.scenario)
    env.reset()
    made = {
        "Trajectories": result.trajectories,
        "StudyResult": swarmsim.study("study.toml"),
        "Simulation": swarmsim.Simulation(),
        "Messages": swarmsim.Simulation().sensors.radio.receive(),
        "Tracker": swarmsim.estimation.Tracker(swarmsim.estimation.Model(0.1)),
        "ParallelEnv": env,
        "Observer": env.observer,
        "Scenario": result.scenario,
        "Result": result,
        "InputError": swarmsim.InputError("a", "b"),
        "RunError": swarmsim.RunError("a", 3),
        "Solution": optim.gossip_zo_pgd([sum], [0], optim.Graph(1, []), 1),
        "Graph": optim.Graph(2, [(0, 1)]),
        "Blocks": optim.Blocks(np.arange(1), np.arange(1), np.ones((1, 2))),
        "Decay": optim.Decay(1),
        "Box": optim.Box(0, 1),
        "Ball": optim.Ball([0], 1),
        "ConvexPolygon": optim.ConvexPolygon([[0, 0], [1, 0], [0, 1]]),
    }
    for name, members in RELEASED["members"]["of_values"].items():
        assert_has(made[name] if name in made else getattr(optim, name)(), members)


@pytest.mark.parametrize("task", TASKS)
def test_members_of_what_a_controller_is_given(task):
    checked = []

    class Looking(swarmsim.Controller):
        tasks = TASKS

        def step(self, sensors):
            given = {"controller": self, "team": self.team, "sensors": sensors, "links": sensors.radio.links()}
            for path, members in RELEASED["members"]["while_stepping"].items():
                first, *rest = path.split(".")
                if task == "rendezvous" or path != "sensors.objective":
                    kept = [member for member in members if task == "rendezvous" or member != "objective"]
                    assert_has(reduce(getattr, rest, given[first]), kept)
                    checked.append(path)
            return np.zeros((self.team.size, 2))

    swarmsim.run(swarmsim.load(task, {"steps": 1}, controller=Looking))
    assert "sensors.radio" in checked


def test_members_of_plug_ins_and_of_what_they_are_given():
    unseen = dict(RELEASED["members"]["of_plugins"])

    def look(*things):
        for name in list(unseen):
            for thing in (thing for thing in things if isinstance(thing, getattr(swarmsim, name))):
                assert_has(thing, unseen.pop(name, []))

    class Whole(swarmsim.Compressor):
        def compress(self, vectors, random):
            look(self, vectors, random)
            return vectors.value

    class Still(swarmsim.Motion):
        def move(self, targets):
            look(self, targets)
            return 0 * targets.position

    class Exact(swarmsim.Noise):
        def error(self, measurement):
            look(self, measurement)
            return 0

    class Obedient(swarmsim.Dynamics):
        def move(self, bodies, wanted):
            look(self, bodies)
            return wanted

    class Zero(swarmsim.Metric):
        def measure(self, state):
            look(self, state)
            return np.zeros(1)

    parts = {
        "controller.compressor": Whole,
        "targets.motion": Still,
        "sensing.noise": Exact,
        "agents.dynamics": Obedient,
    }
    swarmsim.run(swarmsim.load("tracking", {"steps": 1, "metrics": [Zero], **parts}))
    assert not unseen


def test_what_a_controller_declares_by_default():
    plain = swarmsim.Controller
    assert (tuple(plain.tasks), plain.needs_probes, plain.first_order) == (("tracking", "coverage"), False, False)
    assert (plain.steers, plain.chooses_targets) == (False, False)


def flags_in(text):
    """Each flag in a command's help, both bare and with its default."""
    for entry in re.split(r"\n(?=  -)", text.partition("Options:")[2].partition("Commands:")[0])[1:]:
        default = re.search(r"\[default: (.*?)[];]", " ".join(entry.split()))
        for flag in re.findall(r"--?[a-z][\w-]*", entry.strip().split("  ")[0]):
            yield from (flag, f"{flag}={default and default[1]}")


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_commands_and_their_flags(cli, command):
    text = cli(f"{command.removeprefix('swarmsim')} --help").out
    assert set(RELEASED["commands"][command]) <= set(flags_in(text))


def test_bundled_names(cli):
    listed = cli("list").out.replace(",", "").split()
    for name in RELEASED["bundled"]["scenarios"]:
        assert name in listed
        assert swarmsim.load(name).name == name
    for name in RELEASED["bundled"]["studies"]:
        assert name in listed
        assert name in bundled.files_in(bundled.STUDIES)  # test_scenarios.py checks each of those
    assert set(RELEASED["bundled"]["templates"]) <= set(re.findall(r"\w+", cli("new --help").out))


def load_bare(task, overrides=None):
    """From a file that names only its task, in the working directory."""
    Path("bare.toml").write_text(f'task = "{task}"', encoding="utf-8")
    return swarmsim.load("bare.toml", overrides)


def assert_holds(found, expected, where):
    """Tables may have more keys than are expected, and are read as dicts or by attribute."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            first, _, rest = key.partition(".")
            inner = found.get(first) if isinstance(found, dict) else getattr(found, first)
            assert_holds(inner, {rest: value} if rest else value, f"{where}.{first}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for own, value in zip(found, expected, strict=True):
            assert_holds(own, value, where)
    else:
        assert found == (None if expected == "unset" else expected), where


def assert_keys(scenario, expected):
    assert_holds(scenario, expected, "scenario")
    assert_holds(scenario.to_dict(), expected, "to_dict()")


def assert_defaults(task, context, defaults):
    assert_keys(load_bare(task, context), defaults)
    assert_keys(
        load_bare(task, context | {key: value for key, value in defaults.items() if value != "unset"}), defaults
    )


@pytest.mark.parametrize("task", TASKS)
def test_each_tasks_keys_and_defaults(here, task):
    defaults = RELEASED["defaults"]["tracking"] | RELEASED["defaults"][task]
    if task == "rendezvous":
        del defaults["targets.motion.speed"]  # beacons stand still
    assert_defaults(task, {}, defaults)


@pytest.mark.parametrize(
    ("table", "task", "kinds"),
    [
        pytest.param(table, task, kinds, id=f"{table} on {task}")
        for table, groups in RELEASED["kinds"].items()
        for tasks, kinds in groups.items()
        for task in tasks.split()
    ],
)
def test_each_kinds_keys_and_defaults(here, table, task, kinds):
    (here / "tracks.csv").write_text("time,id,x,y\n0,1,0,0\n9,1,5,5\n0,2,20,0\n9,2,25,5\n", encoding="utf-8")
    needed = {"recorded": {"targets.motion.file": "tracks.csv"}, "edges": {"network.edges": [[0, 1]]}}
    needed |= {"inertial": {"agents.dynamics.max_acceleration": 1}, "unicycle": {"agents.dynamics.max_turn_rate": 1}}
    world = {"agents.count": 2} | ({"coverage.region.box": [[0, 0], [90, 90]]} if task == "coverage" else {})
    for kind, keys in kinds.items():
        chosen = {f"{table}.kind": kind}
        defaults = chosen | {f"{table}.{key}": value for key, value in keys.items()}
        assert_defaults(task, world | chosen | needed.get(kind, {}), defaults)


SQUARE, HOLE = [[0, 0], [90, 0], [90, 90], [0, 90]], [[40, 40], [50, 40], [50, 50]]
WKT = "POLYGON ((0 0, 90 0, 90 90, 0 90, 0 0))"
CIRCLE = {"center": [45, 45], "radius": 40}
SHAPES = [{"box": [[0, 0], [90, 90]]}, {"polygon": SQUARE, "holes": [HOLE]}, {"circle": CIRCLE}, {"wkt": WKT}]
PAIR = [[20, 30], [60, 30]]


@pytest.mark.parametrize(
    ("task", "keys"),
    [
        *(("tracking", dict.fromkeys(("world.arena", "agents.spawn", "targets.spawn"), shape)) for shape in SHAPES),
        *(("coverage", {"coverage.region": shape}) for shape in SHAPES),
        ("tracking", {"world.obstacles": SHAPES, "agents.max_speed": 2}),
        ("tracking", {"agents.spawn": {"positions": PAIR}, "targets.spawn": {"point": [1, 2]}}),
        ("tracking", {"agents.spawn": {"on_targets": True}, "targets.spawn": {"positions": PAIR}}),
        ("tracking", {"agents.max_speed": [1, 2], "agents.failures": [{"agent": 1, "time": 5}]}),
        ("tracking", {"world.arena": SHAPES[0], "agents.spawn": {"anywhere": True}, "objective.clearance": 4}),
        ("tracking", {"targets.count": 3, "targets.assignment": "free", "controller.kind": "team-filter"}),
        ("tracking", {"sensing": {"target_radius": 9, "period": 2, "max_probe": 1}, "radio.range": 20}),
        ("coverage", {"targets.motion.routes": [{"circle": CIRCLE, "reverse": True}]}),
        ("coverage", {"targets.motion.routes": [{"polyline": SQUARE, "closed": True}]}),
        ("rendezvous", {"network": {"kind": "grid", "columns": 2}, "rendezvous.offsets": PAIR}),
        ("rendezvous", {"controller": {"kind": "sparse-gossip", "weight": 0.2}}),
        ("rendezvous", {"controller": {"kind": "zo-sliding", "inner_steps": "theory"}}),
    ],
)
def test_keys_that_are_unset_or_empty_by_default(here, task, keys):
    assert_keys(load_bare(task, {"agents.count": 2, **keys}), keys)


def test_a_shapes_file_and_a_routes_defaults(here):
    (here / "field.wkt").write_text(WKT, encoding="utf-8")
    scenario = load_bare(
        "coverage", {"coverage.region.file": "field.wkt", "targets.motion.routes": [{"polyline": PAIR}]}
    )
    assert Path(scenario.coverage.region.file).name == "field.wkt"
    assert_keys(scenario, {"targets.motion.routes": [{"closed": False, "reverse": False, "circle": "unset"}]})


def toml_of(table):
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())


def read_summary(folder):
    return json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


def test_a_studys_keys_and_defaults(cli, here):
    study, released = here / "study.toml", RELEASED["study"]
    study.write_text(toml_of(released), encoding="utf-8")
    assert "valid study" in cli("check study.toml").out
    study.write_text("set = { steps = 1 }", encoding="utf-8")
    cli(f"{BATCH} o")
    summary = read_summary("o")
    [cell] = summary["cells"]
    assert (summary["runs"], summary["baseline"], cell["name"]) == (released["runs"], None, released["scenario"])
    assert not list(here.glob("o/**/*.mp4"))


def test_a_studys_video_keys_and_defaults(cli, here):
    for folder, video in [("a", "video = true"), ("b", "[video]\nsteps_per_frame = 1\n" + toml_of(RELEASED["video"]))]:
        (here / "study.toml").write_text(f"runs = 1\nset = {{ steps = 1 }}\n{video}", encoding="utf-8")
        cli(f"{BATCH} {folder}")
    (facts, frames), (stated_facts, stated) = (read_video(path) for path in here.glob("*/cells/*/video.mp4"))
    assert (facts["size"], facts["fps"]) == (stated_facts["size"], stated_facts["fps"])
    assert np.array_equal(frames, stated)


def assert_columns(task, runs, steps, metrics):
    released = RELEASED["metrics"][task]
    assert {"seed", *released["runs"]} <= set(runs)
    assert {"step", *(name + end for name in released["steps"] for end in ("", "_low", "_high"))} <= set(steps)
    for name in released["runs"]:
        assert set(RELEASED["summary"]["metric"]) <= set(metrics[name])


@pytest.mark.parametrize("task", TASKS)
def test_a_runs_columns_and_summary(here, task):
    result = swarmsim.run(swarmsim.load(task, {"steps": 2}), 2, out="o")
    saved = read_csv("o/runs.csv")[0], read_csv("o/steps.csv")[0], read_summary("o")
    for runs, steps, summary in [(result.runs, result.steps, result.summary), saved]:
        assert set(RELEASED["summary"]["run"]) <= set(summary)
        assert_columns(task, runs, steps, summary["metrics"])
    assert {"scenario.toml", "trajectory.npz"} <= {path.name for path in (here / "o").iterdir()}


@pytest.mark.parametrize("task", TASKS)
def test_a_studys_columns_and_summary(cli, here, task):
    (here / "broken.py").write_text(
        f"import swarmsim\nclass Broken(swarmsim.Controller):\n  tasks = {TASKS}\n  def step(self, sensors): 1 / 0\n",
        encoding="utf-8",
    )
    (here / "study.toml").write_text(
        f'scenario = "{task}"\nruns = 2\nbaseline = "a"\nsweep = {{ steps = [2] }}\n'
        'variants = { a = {}, b = { "controller.kind" = "broken.py:Broken" } }',
        encoding="utf-8",
    )
    cli(f"{BATCH} o", 1)
    runs, steps, summary = read_csv("o/runs.csv")[0], read_csv("o/steps.csv")[0], read_summary("o")
    [cell], [failure] = summary["cells"], summary["failures"]
    for name, found in [("study", summary), ("cell", cell), ("failure", failure)]:
        assert set(RELEASED["summary"][name]) <= set(found)
    assert_columns(task, runs, steps, cell["metrics"])
    assert {"variant", "steps"} <= runs.keys() & steps.keys()
    assert (here / "o" / cell["folder"] / "scenario.toml").is_file()


class Compressing(swarmsim.Controller):
    class Parameters(swarmsim.Parameters):
        compressor: optim.TopK | optim.QSGD = swarmsim.parameter(optim.QSGD(), "How messages are compressed.")

    def step(self, sensors):
        rows, values = np.arange(self.team.size), np.tile([1.0, 0], (self.team.size, 1))
        sensors.radio.send_to_server(optim.Blocks(rows, rows, values), self.params.compressor.cost())
        return 0 * values


@pytest.mark.parametrize(
    ("overrides", "compressor", "bits"),
    [
        ({}, optim.QSGD(), 32 + 2 * 3),
        ({"controller.compressor.bits": 4}, optim.QSGD(bits=4), 32 + 2 * 6),
        ({"controller.compressor": {"kind": "top-k", "fraction": 0.25}}, optim.TopK(fraction=0.25), 32 + 2),
        ({"controller.compressor": "top-k"}, optim.TopK(), 32 + 2),
        ({"controller.compressor": optim.TopK(fraction=0.25)}, optim.TopK(fraction=0.25), 32 + 2),
    ],
)
def test_a_users_controller_declares_a_compressor(overrides, compressor, bits):
    scenario = swarmsim.load("tracking", {"steps": 1, "agents.count": 4, **overrides}, controller=Compressing)
    assert scenario.controller.compressor == compressor
    assert scenario.to_dict()["controller"]["compressor"]["kind"] == compressor.kind
    assert swarmsim.run(scenario).runs["bits_sent"].tolist() == [2 + bits]


def test_a_compressor_that_was_not_declared_is_refused():
    with pytest.raises(swarmsim.InputError, match=r"controller\.compressor"):
        swarmsim.load("tracking", {"controller.compressor": "rand-k"}, controller=Compressing)


def test_a_compressor_instance_is_the_same_as_its_table():
    by_instance, by_table = (
        swarmsim.load("tracking", {"steps": 5, "controller.compressor": compressor})
        for compressor in (
            optim.RandK(fraction=0.2, scope="message"),
            {"kind": "rand-k", "fraction": 0.2, "scope": "message"},
        )
    )
    assert by_instance == by_table
    assert swarmsim.run(by_instance).runs["final_error"] == swarmsim.run(by_table).runs["final_error"]
