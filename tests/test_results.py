"""`swarmsim run`, its folder, and the folders of earlier releases."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import swarmsim
from swarmsim.results import folder, trajectory
from swarmsim.results.read_folder import read_replay
from swarmsim.scenario.overrides import flattened
from tests.support import FIXTURES, history, python, read_csv, read_video

SHORT = "run tracking --set steps=60"
RELEASES = ["format-1", "3c5d191"]  # the folders of what 74dfbc7 and 3c5d191 wrote


def test_the_folder_holds_what_was_printed_and_returned(cli, here):
    printed = json.loads(cli(f"{SHORT} --runs 3 --seed 5 --out r --json").out)
    assert {path.name for path in (here / "r").iterdir()} == {
        "summary.json",
        "runs.csv",
        "steps.csv",
        "events.csv",
        "scenario.toml",
        "trajectory.npz",
    }
    assert printed == json.loads((here / "r/summary.json").read_text(), parse_constant=pytest.fail)
    assert (printed["format"], printed["version"], printed["runs"]) == (1, swarmsim.__version__, 3)
    assert printed["metrics"]["settle_step"] == {"mean": None, "low": None, "high": None, "n": 0}
    runs, steps = read_csv("r/runs.csv"), read_csv("r/steps.csv")
    assert [(row["seed"], row["settle_step"]) for row in runs] == [("5", ""), ("6", ""), ("7", "")]
    assert [row["step"] for row in steps] == [str(step) for step in range(61)]
    result = swarmsim.run("r/scenario.toml", 3)
    assert [float(row["final_error"]) for row in runs] == result.runs["final_error"].tolist()
    last = [float(steps[-1][f"tracking_error{end}"]) for end in ("", "_low", "_high", "_n")]
    assert last == pytest.approx(list(printed["metrics"]["final_error"].values()))


def test_seed_7_is_the_same_alone_among_100_and_on_video(cli):
    cli("run tracking --runs 100 --out many")
    cli("run tracking --seed 7 --out alone")
    cli("run tracking --seed 7 --out filmed --video a.mp4 --size 160x90 --steps-per-frame 100")
    assert read_csv("alone/runs.csv") == read_csv("filmed/runs.csv") == [read_csv("many/runs.csv")[7]]


@pytest.mark.parametrize("name", ["tracking", "coverage", "obstacles", "rendezvous"])
def test_runs_split_over_batches_are_the_same_runs(name, monkeypatch):
    scenario = swarmsim.load(name, {"steps": 120})
    together = swarmsim.run(scenario, 5)
    monkeypatch.setattr("swarmsim.engine.running.runs_per_batch", lambda scenario: 2)
    apart = swarmsim.run(scenario, 5)
    np.testing.assert_equal(apart.runs, together.runs)
    for column, values in together.steps.items():
        np.testing.assert_allclose(apart.steps[column], values, atol=1e-9)


def test_earlier_results_are_replaced_only_with_force(cli, here):
    cli(f"{SHORT} --out r")
    (here / "r/notes.txt").write_text("mine")
    before = (here / "r/runs.csv").read_bytes()
    assert "--force" in cli(f"{SHORT} --seed 1 --out r", 2).err
    assert (here / "r/runs.csv").read_bytes() == before
    cli(f"{SHORT} --seed 1 --out r --force")
    assert read_csv("r/runs.csv")[0]["seed"] == "1"
    assert (here / "r/notes.txt").read_text() == "mine"


def test_a_full_disk_leaves_earlier_results_whole(cli, here, monkeypatch):
    cli(f"{SHORT} --out r")
    before = {path.name: path.read_bytes() for path in (here / "r").iterdir()}

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(folder, "write_csv", full)
    assert "No space left" in cli(f"{SHORT} --seed 1 --out r --force", 1).err
    assert {path.name: path.read_bytes() for path in (here / "r").iterdir()} == before


def test_a_folder_carries_the_files_that_its_scenario_names(cli, here):
    cli("new controller mine.py")
    (here / "t.csv").write_text("0,1,0,0\n50,1,90,0\n")
    cli(
        f"{SHORT} --out r --controller mine.py --set agents.count=1 "
        "--set targets.motion=recorded --set targets.motion.file=t.csv"
    )
    (here / "mine.py").unlink()
    (here / "t.csv").unlink()
    shutil.move("r", "moved")
    cli("run moved/scenario.toml --out again")
    assert read_csv("again/runs.csv") == read_csv("moved/runs.csv")


def test_a_comparison_writes_a_folder_each_and_says_when_it_is_unfair(cli):
    said = cli(f"{SHORT} --compare sgdm,fedavg --set controller.momentum=0.8 --out r").out
    assert "different speeds" in said
    assert "fedavg is first order" in said
    assert swarmsim.load("r/sgdm/scenario.toml").controller.momentum == 0.8
    assert read_csv("r/sgdm/runs.csv")[0]["initial_error"] == read_csv("r/fedavg/runs.csv")[0]["initial_error"]


def test_a_long_trajectory_is_thinned_and_keeps_its_end(here, monkeypatch):
    monkeypatch.setattr(trajectory, "MOST_FRAMES", 20)
    scenario = swarmsim.load("tracking", {"steps": 101})
    swarmsim.run(scenario, 2, out="r")
    frames = read_replay(here / "r")[1]
    assert [frame.step for frame in frames] == [*range(0, 101, 8), 101]
    np.testing.assert_array_equal([frame.agents for frame in frames], history(scenario)[0][[*range(0, 101, 8), 101]])


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("summary.json", "report r"),
        ("runs.csv", "report r"),
        ("steps.csv", "report r"),
        ("summary.json", "replay r --video a.mp4"),
        ("trajectory.npz", "replay r --video a.mp4"),
    ],
)
@pytest.mark.parametrize("damage", ["missing", "halved", "empty", "noise"])
def test_a_damaged_folder_is_named(cli, here, name, command, damage):
    cli(f"{SHORT} --runs 3 --out r")
    path = here / "r" / name
    content = path.read_bytes()
    path.unlink()
    if damage != "missing":
        path.write_bytes({"halved": content[: len(content) // 2], "empty": b"", "noise": bytes(range(256))}[damage])
    assert name in cli(command, 2).err


def test_a_newer_folder_asks_for_an_upgrade(cli, here):
    cli(f"{SHORT} --out r")
    (here / "r/summary.json").write_text('{"format": 2}')
    assert "summary.json: format: 2 is newer" in cli("report r", 2).err


def test_files_of_format_1_open(cli, here):
    """These files are never edited: every release must open them."""
    shutil.copytree(FIXTURES / "format-1", here, dirs_exist_ok=True)
    cli("run scenario.toml --runs 2 --out fresh")
    cli("run run/scenario.toml --runs 2 --out again")
    cli("batch study.toml --out fresh-study --workers 1 --no-report")
    for old, new in [("run", "fresh"), ("run", "again"), ("study", "fresh-study")]:
        assert_same_runs(old, new, ["final_error"])
    cli("replay run --video a.mp4 --size 160x90")
    assert len(read_video("a.mp4")[1]) == 21
    cli("report study")
    assert "Top-k" in (here / "study/report.html").read_text(encoding="utf-8")


def assert_same_runs(old, new, metrics):
    for before, after in zip(read_csv(f"{old}/runs.csv"), read_csv(f"{new}/runs.csv"), strict=True):
        assert before.keys() <= after.keys()
        assert [float(after[name]) for name in metrics] == pytest.approx([float(before[name]) for name in metrics])


def test_files_of_the_second_release_open(cli, here):
    """They use the keys that it added. Only the papers' methods in the papers' world promise a whole run's numbers."""
    shutil.copytree(FIXTURES / "3c5d191", here, dirs_exist_ok=True)
    for scenario in ("scenario.toml", "run/scenario.toml"):
        cli(f"run {scenario} --runs 2 --out fresh --force")
        assert_same_runs("run", "fresh", ["initial_error"])
    saved = tomllib.loads((here / "run/scenario.toml").read_text())
    again = dict(flattened(tomllib.loads((here / "fresh/scenario.toml").read_text()).items()))
    assert {key: again[key] for key, _ in flattened(saved.items())} == dict(flattened(saved.items()))
    cli("run compare/sgdm/scenario.toml --runs 2 --out sgdm")
    assert_same_runs("compare/sgdm", "sgdm", ["initial_error"])
    cli("replay run --video a.mp4 --size 160x90 --steps-per-frame 1")
    assert len(read_video("a.mp4")[1]) == 11
    last = read_replay(here / "run")[1][-1]
    rows = [row for row in read_csv("run/trajectories.csv") if (row["seed"], row["step"]) == ("3", "10")][:3]
    written = [[float(row[name]) for name in ("x", "y", "heading")] for row in rows]
    np.testing.assert_allclose(np.column_stack([last.agents, last.headings]), written, atol=1e-5)
    for name, words in (("run", "team-filter"), ("study", "Federated, radius=0.2")):
        cli(f"report {name}")
        page = (here / name / "report.html").read_text(encoding="utf-8")
        assert words in page
        assert "swarmsim 0.1.0" in page
        assert "not drawn" not in page


@pytest.mark.parametrize("release", RELEASES)
def test_a_study_that_older_code_finished_says_so_first_and_keeps_its_tables(cli, here, release, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    def contents(folder):
        files = (path for path in folder.rglob("*") if path.is_file() and "chunks" not in path.parts)
        return {path.relative_to(folder): path.read_bytes() for path in files}

    shutil.copytree(FIXTURES / release, here, dirs_exist_ok=True)
    line, old = "batch study.toml --out study --workers 1 --no-report", contents(here / "study")
    with monkeypatch.context() as patch:
        patch.setattr("swarmsim.studies.work.simulate", interrupt)
        said = cli(line, 130).err
    assert f"written by swarmsim 0.1.0, and this is swarmsim {swarmsim.__version__}" in said
    assert contents(here / "study") == old
    assert "earlier-results" in cli(line).err
    assert json.loads((here / "study/summary.json").read_text())["version"] == swarmsim.__version__
    assert_same_runs("study/earlier-results", "study", ["initial_error"])
    assert "not reused" not in cli(line).err
    assert [contents(kept) for kept in here.glob("study/earlier*")] == [old]


@pytest.mark.parametrize("release", RELEASES)
def test_a_comparison_is_reported_and_replayed_as_one(cli, here, release, monkeypatch):
    shutil.copytree(FIXTURES / release, here, dirs_exist_ok=True)
    cli("report compare --baseline sgdm")
    page = (here / "compare/report.html").read_text(encoding="utf-8")
    assert all(f"swarmsim view {name}/scenario.toml" in page for name in ("sgdm", "fed-ef-zo-sgd"))
    cli("replay compare --video a.mp4 --size 320x90 --steps-per-frame 1")
    assert len(read_video("a.mp4")[1]) == 6
    shown = []
    monkeypatch.setattr("swarmsim.render.video.write_video", lambda playback, *_: shown.extend(playback.lanes))
    cli("replay compare --video a.mp4")
    assert [lane.label for lane in shown] == ["fed-ef-zo-sgd", "sgdm"]
    cli(f"{SHORT} --compare sgdm,fed-ef-zo-sgd --out compare --force")
    assert not [*here.glob("compare/report.html"), *here.glob("compare/figures/*")]


@pytest.mark.parametrize("other", ["--seed 1", "--runs 2", "--set agents.count=3"])
def test_runs_under_other_conditions_are_named_and_not_compared(cli, other):
    cli(f"{SHORT} --out r/a")
    cli(f"{SHORT} --out r/b --controller sgdm {other}")
    for line in ("report r", "replay r --video a.mp4"):
        assert f"folders inside: {Path('r/a')}, {Path('r/b')}." in cli(line, 2).err


def test_a_headless_run_loads_no_graphics_and_help_loads_no_numpy(here):
    done = python(
        "import sys; from swarmsim.cli.main import execute\n"
        "execute(['--help']); assert 'numpy' not in sys.modules\n"
        "assert execute('run coverage --set steps=5 --runs 2 --out r'.split()) == 0\n"
        "assert not {'pygame', 'matplotlib'} & sys.modules.keys()"
    )
    assert done.returncode == 0, done.stderr


def test_a_comparison_in_a_narrow_terminal_keeps_its_names_whole(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    out = cli("run tracking --runs 3 --set steps=5 --compare sgdm,fedavg,fed-ef-zo-sgd,gossip-zo-pgd --all").out
    assert "…" not in out
    assert {"initial_error", "fed-ef-zo-sgd", "gossip-zo-pgd"} <= set(out.split())
    assert "Under each mean is its 95% interval." in out
