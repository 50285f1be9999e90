"""The design's own promises: a file and a line for a new kind, no import circles, and self-contained kernels."""

import ast
import json
import os
import re
import shutil
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name

import numpy as np
import pytest

import swarmsim
from tests.support import FIXTURES, ROOT, means, python, read_csv, steady

PACKAGE = ROOT / "swarmsim"
IN_TURN = """
from swarmsim.cli.main import execute
from swarmsim.report.style import SavedFigure
from tests.drafts import draft

SavedFigure.of = draft
for line in {lines}:
    assert execute(line.split()) == 0, line
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """Runs commands on a copy of the package that has the four examples of docs/architecture.md added."""
    means("tracking", {"steps": 2})  # so that the copy has its kernels
    root = tmp_path_factory.mktemp("extended")
    for part in ("swarmsim", "scenarios"):
        shutil.copytree(ROOT / part, root / part)
    (root / "assets").mkdir()
    shutil.copy(ROOT / "assets/themes.toml", root / "assets")
    page, registry = (ROOT / "docs/architecture.md").read_text(encoding="utf-8"), root / "swarmsim/scenario/registry.py"
    examples = re.findall(r"```py\n# (swarmsim/\S+), listed in (\w+) as (.*)\n((?s:.*?))```", page)
    assert len(examples) == 4
    for file, family, line, source in examples:
        (root / file).write_text(source, encoding="utf-8")
        text = registry.read_text(encoding="utf-8")
        end = text.index("    },\n", text.index(f"\n{family}: "))
        registry.write_text(f"{text[:end]}        {line},\n{text[end:]}", encoding="utf-8")

    def run(*lines):
        folders = os.pathsep.join([str(root), str(ROOT), os.environ["PYTHONPATH"]])
        done = python(IN_TURN.format(lines=lines), env=os.environ | {"PYTHONPATH": folders})
        assert done.returncode == 0, done.stderr

    return run


def test_a_new_motion_noise_metric_and_task_each_take_a_file_and_a_line(extended, here):
    (here / "s.toml").write_text("""
task = "escort"
steps = 10
escort.distance = 30
agents.spawn.positions = [[0, 0], [0, 90]]
targets = { spawn.positions = [[20, 0], [40, 90]], motion = { kind = "drift", velocity = [1, 0] } }
sensing.noise = { kind = "scaled", scale = -1 }
controller.kind = "sgdm"
""")
    extended("run s.toml --out r --video a.mp4 --size 640x360", "report r")
    # The noise makes every reading zero, so the agents stand still while their targets drift.
    [run], last = read_csv("r/runs.csv"), read_csv("r/steps.csv")[-1]
    assert (run["initial_error"], run["final_error"], last["escort_error"]) == ("10", "10", "10")
    assert (run["farthest_target"], last["farthest_target"], run["top_speed"]) == ("50", "50", "0")


def test_format_1_folders_open_once_a_metric_has_been_added(extended, here):
    shutil.copytree(FIXTURES / "format-1", here, dirs_exist_ok=True)
    folders = ("run", "rendezvous", "coverage")
    replays = [f"replay {folder} --video a.mp4 --size 640x360 --steps-per-frame 10" for folder in folders]
    extended("report study", "report rendezvous", *replays, "batch study.toml --out study --workers 1 --no-report")
    assert all(row["farthest_target"] for row in read_csv("study/runs.csv"))


def test_a_format_1_rendezvous_keeps_its_star():
    from swarmsim.results.read_folder import read_replay

    frame = read_replay(FIXTURES / "format-1/rendezvous")[1][-1]
    np.testing.assert_allclose(frame.landmarks, [frame.targets.mean(axis=0)])


@pytest.mark.parametrize(
    "path",
    [path for path in PACKAGE.rglob("*.py") if "kernel\ndef " in path.read_text("utf-8")],
    ids=lambda path: path.stem,
)
def test_no_kernel_depends_on_another_files_text(path):
    """Numba would go on using the compiled kernel after that other file had changed."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    imports = [node for node in tree.body if isinstance(node, ast.ImportFrom) and node.module.startswith("swarmsim")]
    whole = {  # a module that is imported whole is part of the cache's stamp
        alias.name
        for node in imports
        for alias in node.names
        if (ROOT / node.module.replace(".", "/") / f"{alias.name}.py").exists()
    }
    foreign = {alias.asname or alias.name for node in imports for alias in node.names} - whole

    def names_in(*nodes):
        return {name.id for node in nodes for name in ast.walk(node) if isinstance(name, ast.Name)}

    for node in tree.body:
        if isinstance(node, ast.Assign) and names_in(node.value) & foreign:
            foreign |= names_in(*node.targets)
        if isinstance(node, ast.FunctionDef) and names_in(*node.decorator_list) & {"kernel", "lean_kernel", "inlined"}:
            assert not names_in(*node.body) & foreign, node.name


def imported_names(tree, package=""):
    """Each import's full dotted name, wherever the statement stands."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_no_imports_run_in_a_circle():
    # These three name the classes of higher layers, but only for the type checker.
    annotating = {"swarmsim", "swarmsim.scenario.registry", "swarmsim.scenario.schema"}
    paths = [path.relative_to(ROOT) for path in PACKAGE.rglob("*.py")]
    modules = {".".join(path.with_suffix("").parts).removesuffix(".__init__"): path for path in paths}
    graph = {}
    for module, path in modules.items():
        tree = ast.parse((ROOT / path).read_text(encoding="utf-8"))
        for node in tree.body:
            if module in annotating and isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
                node.body = []
        names = imported_names(tree, ".".join(path.parent.parts))
        graph[module] = {name if name in modules else name.rpartition(".")[0] for name in names} & modules.keys()
    assert "swarmsim.report.notebook" in graph["swarmsim.job"]  # which is imported inside a function
    TopologicalSorter(graph).prepare()  # its error lists the circle


@pytest.mark.parametrize(
    "path", sorted([*ROOT.glob("examples/**/*.py"), *ROOT.glob("examples/*.ipynb")]), ids=lambda path: path.name
)
def test_examples_use_the_public_interface_alone(path):
    packages = ["swarmsim", *(f"swarmsim.{name}" for name in ("controllers", "estimation", "optim", "rl", "testing"))]
    source = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        cells = [cell for cell in json.loads(source)["cells"] if cell["cell_type"] == "code"]
        source = "\n".join("".join(cell["source"]) for cell in cells)
    tree = ast.parse(source)
    attributes = (ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Attribute))
    for name in {*imported_names(tree), *attributes} - {*packages, "swarmsim.__version__"}:
        if package := max((one for one in packages if name.startswith(f"{one}.")), key=len, default=None):
            assert name.removeprefix(f"{package}.").partition(".")[0] in import_module(package).__all__, name


def test_no_module_asks_which_task_it_is():
    asking = re.compile(r"""task\w* (==|!=|in|not in) \(?["']""")
    assert [path.name for path in PACKAGE.rglob("*.py") if asking.search(path.read_text(encoding="utf-8"))] == []


def test_kept_sensors_have_their_own_steps_odometry():
    kept = []

    class Keeping(steady([1, 2])):
        def step(self, sensors):
            kept.append(sensors)
            return super().step(sensors)

    means("tracking", {"steps": 3}, controller=Keeping)
    np.testing.assert_allclose([sensors.odometry[0] for sensors in kept], [[0, 0], [1, 2], [2, 4]], atol=1e-9)


@pytest.mark.parametrize(
    "use",
    [
        lambda old: old.target.read(),
        lambda old: old.neighbours.probe(np.zeros((len(old.neighbours), 2))),
        lambda old: old.obstacle,
        lambda old: old.objective,
        lambda old: old.radio.links(),
    ],
)
def test_kept_sensors_can_no_longer_read_or_send(use):
    class Keeping(swarmsim.Controller):
        def step(self, sensors):
            if sensors.step:
                use(self.last)
            self.last = sensors
            return np.zeros((self.team.size, 2))

    with pytest.raises(swarmsim.RunError, match=r"step 2, .*belong to step 1, which is over"):
        means("tracking", {"steps": 3}, controller=Keeping)
