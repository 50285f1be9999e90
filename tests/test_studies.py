"""Studies: their cells, resuming, failures and reports."""

import json
from html.parser import HTMLParser

import filelock
import numpy as np
import pytest
from scipy import stats

import swarmsim
from swarmsim import InputError
from swarmsim.results.formatting import format_number
from swarmsim.studies import store, work
from swarmsim.studies.study import load_study
from tests.support import read_csv, read_video

STUDY = """
runs = 3
set = { steps = 30, "controller.smoothing" = 0.2, "controller.error_feedback" = false }
[variants]
"SGDm" = { "controller.kind" = "sgdm" }
"Top-k" = { "controller.compressor.kind" = "top-k" }
[sweep]
"objective.penalty" = [0, 10]
"""
BATCH = "batch s.toml --out o --workers 1 --no-report"


@pytest.fixture
def done(monkeypatch):
    """The seeds of each chunk that gets simulated."""
    log, simulate = [], work.simulate
    monkeypatch.setattr(work, "simulate", lambda scenario, seeds: log.append(seeds) or simulate(scenario, seeds))
    return log


def write(here, text=STUDY):
    (here / "s.toml").write_text(text, encoding="utf-8")


def test_each_cell_is_the_run_that_it_stands_for(cli, here):
    write(here)
    cli(BATCH)
    rows = read_csv("o/runs.csv")
    assert list(rows[0])[:3] == ["variant", "objective.penalty", "seed"]
    assert [tuple(row.values())[:3] for row in rows] == [
        (variant, penalty, seed) for variant in ("SGDm", "Top-k") for penalty in ("0", "10") for seed in "012"
    ]
    table = {"smoothing": 0.2, "error_feedback": False, "compressor": "top-k"}
    alone = swarmsim.run(swarmsim.load("tracking", {"steps": 30, "controller": table}), 3)
    assert [float(row["final_error"]) for row in rows[-3:]] == alone.runs["final_error"].tolist()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            'set = { "controller.nonsense" = 1 }\n[variants]\na = {}\nb = { controller = "sgdm" }',
            ["controller.nonsense: unknown key"],
        ),
        ('[sweep]\n"sensing.dropout" = [0, 2]', ["dropout=2", "at most 1"]),
        ("rums = 3\n[variants]\na = {}\nb = { step = 1 }", ["Did you mean 'runs'?", "b: ", "Did you mean 'steps'?"]),
        ("[sweep]\nsteps = 3", ["sweep.steps", "give a list"]),
        ('baseline = "c"\n[variants]\na = {}', ["baseline: no variant"]),
        ('scenario = "gone.toml"', ["scenario: ", "no such file"]),
        ('format = 2\nscenario = "tracking"', ["format: 2 is newer"]),
        (f"[sweep]\nsteps = {list(range(1, 200))}\nagents.count = {list(range(1, 200))}", ["limit of 10,000 cells"]),
    ],
)
def test_every_cell_is_checked_before_any_starts(cli, here, text, words):
    write(here, text)
    said = cli(BATCH, 2).err
    assert [word for word in ["s.toml: ", *words] if word not in said] == []
    assert not (here / "o").exists()


def test_a_scenario_is_no_study():
    with pytest.raises(InputError, match="swarmsim run"):
        load_study("coverage")


def test_only_what_is_missing_is_done(cli, here, done):
    write(here)
    cli(BATCH)
    done.clear()
    cli(BATCH)
    assert done == []
    write(here, STUDY.replace("runs = 3", "runs = 5").replace("[sweep]", '"Plain" = {}\n[sweep]'))
    cli(BATCH)
    assert done == [range(3, 5)] * 4 + [range(5)] * 2
    cli(BATCH.replace("--out o", "--out fresh"))
    assert (here / "o/runs.csv").read_bytes() == (here / "fresh/runs.csv").read_bytes()


def test_work_that_cannot_be_reused_is_explained(cli, here):
    write(here)
    assert "not reused" not in cli(BATCH).err
    (here / "o/summary.json").write_text("scribble")
    assert "not reused" not in cli(f"{BATCH} --runs 4").err
    write(here, STUDY.replace("steps = 30", "steps = 3"))
    with pytest.warns(RuntimeWarning, match="not reused: it was done with other keys"):
        swarmsim.study("s.toml", "o", report=False)
    assert not list(here.glob("o/earlier*"))


def test_fewer_runs_give_the_first_seeds_alone(cli, here):
    write(here)
    cli(BATCH)
    first = [row for row in read_csv("o/runs.csv") if row["seed"] != "2"]
    cli(f"{BATCH} --runs 2")
    assert read_csv("o/runs.csv") == first


def test_damaged_chunks_are_done_again(cli, here, done):
    write(here)
    cli(BATCH)
    before = (here / "o/runs.csv").read_bytes()
    cut, flipped, swapped, sound = sorted(here.glob("o/chunks/*/*.chunk"))
    cut.write_bytes(cut.read_bytes()[:100])
    content = bytearray(flipped.read_bytes())
    content[2000] ^= 1
    flipped.write_bytes(content)
    swapped.write_bytes(sound.read_bytes())
    (here / "o/runs.csv").write_text("scribble")
    done.clear()
    cli(BATCH)
    assert len(done) == 3
    assert (here / "o/runs.csv").read_bytes() == before


@pytest.mark.parametrize(("error", "status"), [(OSError(28, "No space left on device"), 1), (KeyboardInterrupt(), 130)])
def test_a_full_disk_or_ctrl_c_keeps_finished_work(cli, here, done, monkeypatch, error, status):
    def fsync(_):
        if len(done) == 3:
            raise error

    write(here)
    monkeypatch.setattr(store.os, "fsync", fsync)
    assert "the same command resumes" in cli(BATCH, status).err
    cli(BATCH)
    assert len(done) == 5
    assert len(read_csv("o/runs.csv")) == 12


@pytest.mark.parametrize(
    ("name", "old", "new"), [("scene.toml", "30", "31"), ("mine.py", "0.7 *", "0.6 *"), ("t.csv", "90", "80")]
)
def test_a_changed_file_is_never_mixed_with_old_results(cli, here, name, old, new):
    cli("new controller mine.py")
    (here / "t.csv").write_text("0,1,0,0\n30,1,90,0\n")
    (here / "scene.toml").write_text(
        'steps = 30\nagents.count = 1\ncontroller = "mine.py"\ntargets.motion = { kind = "recorded", file = "t.csv" }'
    )
    write(here, 'scenario = "scene.toml"\nruns = 2')
    cli(BATCH)
    before = read_csv("o/runs.csv")
    (here / name).write_text((here / name).read_text().replace(old, new))
    cli(f"{BATCH} --runs 3")
    cli("batch s.toml --out fresh --workers 1 --no-report --runs 3")
    assert read_csv("o/runs.csv") == read_csv("fresh/runs.csv")
    assert read_csv("o/runs.csv")[:2] != before


def test_a_folder_in_use_or_of_a_run_is_refused(cli, here):
    write(here)
    (here / "o/chunks").mkdir(parents=True)
    with filelock.FileLock(here / "o/chunks/lock"):
        assert "another swarmsim batch is working" in cli(BATCH, 2).err
    assert "holds a study's results" in cli("run tracking --out o --force", 2).err
    cli("run tracking --set steps=1 --out r")
    assert "not a study's" in cli("batch s.toml --out r", 2).err


def test_a_newer_folder_is_left_alone(cli, here):
    write(here)
    (here / "o/chunks").mkdir(parents=True)
    (here / "o/summary.json").write_text('{"format": 2}')
    assert "summary.json: format: 2 is newer" in cli(BATCH, 2).err


def test_a_failing_cell_is_reported_with_its_seed_and_the_rest_finish(cli, here):
    (here / "picky.py").write_text(
        "import numpy as np, swarmsim\n"
        "class Picky(swarmsim.Controller):\n"
        "    def step(self, sensors):\n"
        "        assert sensors.target.read().max() < 100, 'too far'\n"
        "        return np.zeros((self.team.size, 2))\n"
    )
    setting = {"steps": 30, "agents.count": 1, "targets.spawn.point": [0, 0], "targets.motion": "static"}
    far = np.flatnonzero(swarmsim.run(swarmsim.load("tracking", setting), 9).runs["initial_error"] >= 5000)[0]
    write(
        here,
        'runs = 9\nset = { steps = 30, agents.count = 1, targets.spawn.point = [0, 0], targets.motion = "static" }\n'
        '[variants]\nPicky = { controller = "picky.py" }\nSound = {}\n'
        "Wild = { controller.normalize = false, controller.step_size = 1e6 }",
    )
    said = cli(BATCH.replace("--no-report", ""), 1).err
    assert f"Picky: controller picky.py:Picky, step 1, seed {far}: raised AssertionError: too far" in said
    assert f"{here}/picky.py, line 4" in said
    assert "diverged" in said
    assert [row["variant"] for row in read_csv("o/runs.csv")] == ["Sound"] * 9
    assert "too far" in (here / "o/report.html").read_text(encoding="utf-8")


def test_a_video_of_each_cell(cli, here):
    write(here, 'video = { size = "160x90", steps_per_frame = 10 }' + STUDY)
    cli(BATCH)
    assert [len(read_video(path)[1]) for path in here.glob("o/cells/*/video.mp4")] == [4] * 4


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.print_quality
def test_the_report_has_paired_differences_cautions_and_figures(cli, here):
    write(here)
    cli(BATCH.replace("--no-report", ""))
    page = Page(here / "o/report.html")
    errors = np.array([float(row["mean_error"]) for row in read_csv("o/runs.csv")]).reshape(4, 3)
    low, high = stats.ttest_rel(errors[3], errors[1]).confidence_interval()
    assert f"{format_number(low)} to {format_number(high)}" in page.text
    assert all(words in page.text for words in ("different speeds", "Top speed", "Readings per agent", "Bits sent"))
    assert page.links
    assert all(link.startswith(("data:", "#")) for link in page.links)
    for name in ("error", "collisions", "trade-off", "sweep"):
        assert (here / f"o/figures/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (here / f"o/figures/{name}.pdf").read_bytes().startswith(b"%PDF")
    assert "Did you mean 'Top-k'?" in cli("report o --baseline topk", 2).err


def test_a_runs_folder_has_a_report_too(cli, here):
    cli("run rendezvous --set steps=50 --out r")
    cli("report r")
    assert "Consensus error" in Page(here / "r/report.html").text


def test_users_names_stay_text(cli, here):
    names = ["<script>alert(1)</script>", "=1+1", "../../up", r"$\frac{$", "CON", "con", '[/red], "quoted"']
    write(here, "runs = 2\nset.steps = 3\n[variants]\n" + "".join(f"{json.dumps(name)} = {{}}\n" for name in names))
    assert names[-1] in cli(BATCH.replace("--no-report", "")).out
    page = Page(here / "o/report.html")
    assert "script" not in page.tags
    assert all(name in page.text for name in names)
    assert [row["variant"] for row in read_csv("o/runs.csv")[::2]] == [name.replace("=1", "'=1") for name in names]
    assert len(list(here.glob("o/cells/*/scenario.toml"))) == len(names)
    assert {path.name for path in here.iterdir()} == {"s.toml", "o"}
