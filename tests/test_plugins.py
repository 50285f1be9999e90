"""Users' compressors, motions, noises and metrics, and their subclasses of the built-in controllers."""

import pickle
import shlex
import shutil

import numpy as np
import pytest

import swarmsim
from swarmsim.render import sidebar
from swarmsim.render.playback import Playback
from swarmsim.results.read_folder import read_replay
from swarmsim.scenario.registry import CONTROLLERS
from swarmsim.studies.fingerprint import fingerprint
from swarmsim.viewer.sliders import sliders_of
from swarmsim.viewer.window import Window, open_display
from tests.support import python, read_csv, steady

KEYS = {
    "compressor": "controller.compressor",
    "motion": "targets.motion",
    "noise": "sensing.noise",
    "metric": "metrics",
}
SCENARIO = """
steps = 12
metrics = ["metric.py:MyMetric"]
targets.motion = { kind = "motion.py:MyMotion", speed = 0.5 }
sensing.noise.kind = "noise.py"
controller.compressor = "compressor.py:MyCompressor"
"""


@pytest.fixture
def templates(cli, here):
    """All four in one scenario. Returns what `new` said of each."""
    (here / "s.toml").write_text(SCENARIO)
    return {part: cli(f"new {part} {part}.py").out for part in KEYS}


def delete_templates(here):
    for part in KEYS:
        (here / f"{part}.py").unlink()


def load(part, found, more=()):
    return swarmsim.load("tracking", {"steps": 5, KEYS[part]: [found] if part == "metric" else found, **dict(more)})


def shown(playback, monkeypatch):
    """The texts of the sidebar, and the titles of its charts."""
    texts, write, chart = [], sidebar.write, sidebar.draw_chart
    open_display("")
    with monkeypatch.context() as patch:
        patch.setattr(sidebar, "write", lambda *given, **more: (texts.append(given[1]), write(*given, **more)))
        patch.setattr(sidebar, "draw_chart", lambda *given: (texts.append(given[3]), chart(*given)))
        window = Window(playback, (1280, 720), "dark")
        window.session.step(1)
        window.tick(0)
    return window, texts


def test_each_template_runs_as_new_says_and_changes_the_results(cli, here, templates):
    cli("run tracking --set steps=12 --out plain")
    for part, said in templates.items():
        cli(f"{said.partition('Try: swarmsim ')[2]} --set steps=12 --out {part}")
        assert read_csv(f"{part}/runs.csv") != read_csv("plain/runs.csv")
    cli("new motion 'a b.py'")
    assert shlex.split(cli("new noise 'c d.py'").out)[-1] == "sensing.noise=c d.py:MyNoise"


def test_a_folder_runs_again_reports_and_replays_without_the_files(cli, here, templates, monkeypatch):
    assert "my_metric" in cli("run s.toml --runs 3 --out first").out
    delete_templates(here)
    (here / "first").rename("moved")
    cli("run moved/scenario.toml --runs 3 --out again")
    for table in ("runs.csv", "steps.csv"):
        assert (here / "again" / table).read_bytes() == (here / "moved" / table).read_bytes()

    shutil.rmtree("moved/inputs")  # looking at results runs no code
    cli("report moved")
    assert "My metric</th>" in (here / "moved/report.html").read_text(encoding="utf-8")
    assert (here / "moved/figures/metric-my_metric.png").exists()
    scenario, frames = read_replay(here / "moved")
    farthest = max(
        np.hypot(*(agent - target)) for agent, target in zip(frames[-1].agents, frames[-1].targets, strict=True)
    )
    assert float(read_csv("moved/runs.csv")[0]["my_metric"]) == pytest.approx(farthest)
    assert {"my metric", "My metric"} <= set(shown(Playback.saved(scenario, frames), monkeypatch)[1])
    cli("run tracking --set steps=1 --out moved --force")
    assert not list(here.glob("moved/figures/metric-*"))


def test_the_window_shows_them_and_turns_their_keys(cli, templates, monkeypatch):
    window, texts = shown(Playback.live([swarmsim.load("s.toml")]), monkeypatch)
    session = window.session
    assert {"my metric", "My metric"} <= set(texts)
    turned = {"controller.compressor.bits": 5, "targets.motion.speed": 1.25, "sensing.noise.share": 0.001}
    assert turned.keys() <= {slider.key for slider in sliders_of(session.lane.scenario)}
    for key, value in turned.items():
        session.turn(key, value)
    session.step(1)
    np.testing.assert_allclose(np.hypot(*session.lane.simulation.world.targets.velocity.T), 1.25)
    assert session.lane.scenario == swarmsim.load("s.toml", turned)
    for label in ("qsgd", "compressor.py:MyCompressor"):
        session.choose_kind("controller.compressor", label)
        window.tick(0)
        assert session.lane.scenario.controller.compressor.label == label
    monkeypatch.setattr(Window, "run", lambda self: self.tick(0.1))
    cli("view s.toml --compare sgdm,fed-ef-zo-sgd")


@pytest.mark.parametrize("values", [[np.nan] * 9, [np.nan, -3, -0.5] * 3, [0.0] * 9])
def test_the_window_draws_a_metric_that_is_undefined_or_negative(values, monkeypatch):
    class OddError(swarmsim.Metric):
        def measure(self, state):
            return [values[state.step]]

    assert "Odd error, log scale" in shown(Playback.live([load("metric", OddError)]), monkeypatch)[1]


def test_a_study_gives_the_same_numbers_alone_in_workers_and_on_dask(cli, here, templates, cluster, monkeypatch):
    from swarmsim.studies.runner import Plan

    cluster.worker()
    (here / "study.toml").write_text('scenario = "s.toml"\nruns = 3\nvariants = { bare.metrics = [], all = {} }')
    cli("run s.toml --runs 3 --out alone")
    assert "my_metric" in cli("batch study.toml --out pool --workers 2").out
    assert "My metric</th>" in (here / "pool/report.html").read_text(encoding="utf-8")
    rows = read_csv("pool/runs.csv")
    assert [row["my_metric"] for row in rows[:3]] == [""] * 3
    assert rows[3:] == [{"variant": "all", **row} for row in read_csv("alone/runs.csv")]

    carry_out = Plan.carry_out
    monkeypatch.setattr(Plan, "carry_out", lambda *given: (delete_templates(here), carry_out(*given))[1])
    cli(f"batch study.toml --out dask --no-report {cluster.option}")
    assert read_csv("dask/runs.csv") == rows
    cli("run dask/cells/all/scenario.toml --runs 3 --out cell")
    assert read_csv("cell/runs.csv") == read_csv("alone/runs.csv")


@pytest.mark.parametrize("part", KEYS)
def test_an_edit_or_a_changed_import_changes_the_fingerprint(here, templates, part, monkeypatch):
    (here / "lib").mkdir()
    monkeypatch.syspath_prepend(here / "lib")
    file, module, seen = here / f"{part}.py", here / f"lib/elsewhere_{part}.py", set()
    for value, line in ((1, ""), (1, f"import {module.stem}\n"), (22, "")):
        module.write_text(f"VALUE = {value}")
        file.write_text(file.read_text() + line)
        seen.add(fingerprint(swarmsim.load("s.toml"), {}))
    assert len(seen) == 3


def test_entry_points_are_listed_named_and_saved(cli, here, templates, monkeypatch):
    info = here / "site/parts-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: parts\nVersion: 1")
    (info / "entry_points.txt").write_text(
        "".join(f"[swarmsim.{part}s]\nour-{part} = our_{part}:My{part.title()}\n" for part in KEYS)
    )
    cli("run s.toml --out files")
    for part in KEYS:
        (here / f"{part}.py").rename(f"site/our_{part}.py")
    monkeypatch.syspath_prepend(here / "site")
    listed = cli("list --all").out
    for words in ("our-compressor", "our-motion", "our-noise", "our_metric", "share = 0.0005", "qsgd", "mean_speed"):
        assert words in listed
    named = " ".join(f"--set {key}=our-{part}" for part, key in KEYS.items())
    cli(f"run tracking {named} --set steps=12 --set targets.motion.speed=0.5 --out named")
    assert read_csv("named/runs.csv") == read_csv("files/runs.csv")
    scenario = swarmsim.load("named/scenario.toml")
    assert pickle.loads(pickle.dumps(scenario)).metrics == ["our-metric"]
    before = fingerprint(scenario, {})
    (here / "site/our_metric.py").write_text("")
    assert fingerprint(scenario, {}) != before


def test_the_dynamics_template_drifts_unseen_and_can_be_installed(cli, here, monkeypatch):
    info = here / "site/motors-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: motors\nVersion: 1")
    (info / "entry_points.txt").write_text("[swarmsim.dynamics]\ndrifting = our_motors:MyDynamics\n")
    assert "--set agents.dynamics=" in cli("new dynamics site/our_motors.py").out
    monkeypatch.syspath_prepend(here / "site")
    sim = swarmsim.Simulation(swarmsim.load("tracking", {"agents.count": 1, "agents.dynamics": "drifting"}))
    start = sim.state.agents
    for _ in range(3):
        sim.step(np.array([[0, 1.0]]))
    assert (sim.state.agents - start)[0, 0] == pytest.approx([0.3, 3])
    assert sim.sensors.odometry[0] == pytest.approx([0, 3])


def test_classes_from_python_against_closed_forms(here):
    class East(swarmsim.Motion):
        def move(self, targets):
            targets.position += 100  # its own copy
            return np.tile([2, 0], (len(targets.position), 1))

    class Lead(swarmsim.Metric):
        per_run = "mean"

        def start(self):
            self.first = None

        def measure(self, state):
            x = state.targets[:, 0, 0]
            self.first = x if self.first is None else self.first
            return x - self.first

    scenario = swarmsim.load(load("metric", Lead, {"targets.motion": East}), {"steps": 4})
    with pytest.warns(swarmsim.ScenarioWarning):
        result = swarmsim.run(scenario, 2, out="out")
    np.testing.assert_allclose(result.steps["lead"], [0, 2, 4, 6, 8], atol=1e-9)
    np.testing.assert_allclose(result.runs["lead"], [5, 5])
    assert "class Lead" in (here / "out/inputs/Lead.txt").read_text()
    with pytest.raises(swarmsim.InputError, match=r"metrics\[0\]: Lead was defined in a script"):
        swarmsim.load("out/scenario.toml")
    again = swarmsim.load("out/scenario.toml", {"metrics": [Lead], "targets.motion": East})
    assert swarmsim.run(again, 2).runs["lead"].tolist() == result.runs["lead"].tolist()


def test_work_in_place_gives_the_numbers_of_the_built_in_kind():
    class Larger(swarmsim.Compressor):
        def compress(self, vectors, random):
            value = vectors.value
            value[np.arange(len(value)), np.abs(value).argmin(axis=1)] = 0
            return value

        def cost(self):
            return swarmsim.Cost(per_block=2, per_kept_coordinate=32)

    class Shifted(swarmsim.Noise):
        def error(self, measurement):
            measurement.true[:] = 0
            return 0.5

    for part, own, ours in (("compressor", Larger, "top-k"), ("noise", Shifted, "bias")):
        np.testing.assert_equal(*(swarmsim.run(load(part, kind), 2).runs for kind in (own, ours)))


SOUND = {
    "compressor": ("compress", "np.zeros_like(given.value)"),
    "motion": ("move", "np.zeros_like(given.position)"),
    "noise": ("error", "np.zeros_like(given.true)"),
    "metric": ("measure", "np.zeros(len(given.agents))"),
}


@pytest.mark.parametrize("part", KEYS)
@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("1 / 0", "raised ZeroDivisionError"),
        ("None", "returned None, not real numbers of shape"),
        ("good[:1]", r"returned shape \(1,"),
        ("good.astype(str)", "returned ndarray"),
        ("good + np.inf", "returned inf"),
        ("good + np.nan", "returned NaN"),
    ],
)
def test_a_fault_says_whose_when_and_where(here, part, fault, said):
    method, good = SOUND[part]
    (here / "bad.py").write_text(f"""import numpy as np, swarmsim
BROKEN = []
class Bad(swarmsim.{part.title()}):
    def {method}(self, given, *more):
        good = {good}
        return {fault} if BROKEN else good
""")
    scenario = load(part, "bad.py:Bad")
    simulation = swarmsim.Simulation(scenario, runs=2, seed=7)
    simulation.step()
    simulation.step()
    parts = {
        "compressor": scenario.controller.compressor,
        "motion": scenario.targets.motion,
        "noise": scenario.sensing.noise,
    }
    found = type(parts[part]) if part in parts else scenario.prepared.metrics[-1]
    getattr(found, method).__wrapped__.__globals__["BROKEN"].append(True)
    if (part, said) == ("metric", "returned NaN"):
        simulation.step()
        assert np.isnan(simulation.so_far()["bad"]).all()
        return
    with pytest.raises(
        swarmsim.RunError, match=rf"^{part} (bad.py:)?Bad, step 3, seeds? 7.*: {said}.*\n.*bad.py, line 6"
    ):
        simulation.step()


def test_faults_at_the_start_at_the_end_and_in_one_run():
    class Late(swarmsim.Metric):
        per_step, sort = False, "share"

        def measure(self, state):
            return np.array([0, 0, state.step])

    class Early(swarmsim.Motion):
        def start(self, targets):
            raise KeyError("early")

        def move(self, targets):
            return targets.velocity

    class Costly(swarmsim.optim.TopK):
        def cost(self):
            return 2

    for part, found, said in (
        ("metric", Late, "metric Late, step 5, seed 2: returned 5. .* from 0 to 1"),
        ("motion", Early, "motion Early, step 0, seeds 0 to 2: raised KeyError"),
        ("compressor", Costly, "compressor Costly, step 1, .*returned 2, not a swarmsim.Cost"),
    ):
        with pytest.raises(swarmsim.RunError, match=said):
            swarmsim.run(load(part, found), 3)


def test_built_in_kinds_run_bare():
    scenario = swarmsim.load("tracking", {"controller.compressor": "qsgd"})
    methods = [scenario.controller.compressor.compress, scenario.targets.motion.move, scenario.sensing.noise.error]
    assert not any(hasattr(method, "__wrapped__") for method in [*methods, scenario.prepared.metrics[0].measure])


def metric(name, /, **members):
    return type(name, (swarmsim.Metric,), {"measure": lambda self, state: state.agents[:, 0, 0], **members})


@pytest.mark.parametrize(
    ("metrics", "said"),
    [
        *(([metric(name)], "whose name is taken") for name in ("Collisions", "Overlap", "Seed", "Step", "ContactsLow")),
        ([metric("GapHigh"), metric("Gap")], r"metrics\[1\]: Gap would write the column gap_high"),
        ([metric("A", name="x"), metric("B", name="x")], "B would write the column x"),
        ([metric("A"), metric("A", name="x")], "listed twice"),
        ([metric("A", name="=1+1")], "Use letters"),
        ([metric("A", per_run="sum")], "A.per_run is 'sum'. Choose from"),
        ([metric("A", sort="big")], "A.sort is 'big'"),
        ([metric("A", per_run=None, per_step=False)], "in no table"),
        ([type("Idle", (swarmsim.Metric,), {})], "no `measure` method"),
        ([steady([0, 0])], "not a subclass of swarmsim.Metric"),
        (["overlap"], "not measured on this task"),
        (["nowhere.py:A"], r"metrics\[0\]: .*nowhere.py"),
        ([3], "not a list of classes"),
    ],
)
def test_an_unfit_metric_is_refused(metrics, said):
    with pytest.raises(swarmsim.InputError, match=said):
        swarmsim.load("tracking", {"metrics": metrics})


def test_check_can_leave_the_files_unrun(cli, here, templates):
    for part in KEYS:
        (here / f"{part}.py").write_text("raise SystemExit")
    assert cli("check s.toml --no-code").err.count("Not running") == 4


def test_every_built_in_controller_is_public_and_lazy():
    every = {found for kind in CONTROLLERS.built_in for found in CONTROLLERS.classes(kind)}
    assert {getattr(swarmsim.controllers, name) for name in swarmsim.controllers.__all__} == every
    assert python("import sys, swarmsim; swarmsim.controllers; print('numpy' in sys.modules)").stdout == "False\n"


@pytest.mark.parametrize(
    ("name", "keys"),
    [*((name, {}) for name in swarmsim.controllers.__all__), ("SparseGossipRendezvous", {"first_order": True})],
)
def test_a_subclass_of_a_built_in_controller_is_the_one_that_runs(here, name, keys):
    parent, steps = getattr(swarmsim.controllers, name), []

    class Counting(parent):
        def step(self, sensors):
            steps.append(sensors.step)
            return super().step(sensors)

    overrides = {"steps": 3, "controller": keys} if keys else {"steps": 3}
    (here / "s.toml").write_text(f"task = '{parent.tasks[0]}'")
    scenarios = [swarmsim.load("s.toml", overrides, controller=found) for found in (parent, Counting)]
    np.testing.assert_equal(*(swarmsim.run(scenario).runs for scenario in scenarios))
    assert steps == [0, 1, 2]


def test_a_fault_below_an_inherited_step_points_at_the_users_line():
    class Mine(swarmsim.controllers.FedEfZoSgd):
        def estimate(self, term):
            return np.linalg.inv(np.zeros((2, 2)))

    with pytest.raises(swarmsim.RunError, match=r"controller Mine, step 1.*\n.*test_plugins.py.*\n.*linalg.inv"):
        swarmsim.run(swarmsim.load(controller=Mine))
