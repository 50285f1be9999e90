"""What a newcomer meets first: the summary of a run, `list`, the templates, and a velocity in place of a move."""

import json
import math
import re
import shlex
import warnings

import numpy as np
import pygame
import pytest
from scipy import stats

import swarmsim
import swarmsim.testing
from swarmsim.cli.outcome import MOST_ROWS
from swarmsim.progress import working_on
from swarmsim.render.playback import Playback
from swarmsim.results.read_folder import compared_folders
from swarmsim.results.statistics import interval
from swarmsim.scenario import bundled
from swarmsim.viewer import waiting
from swarmsim.viewer.window import open_display, open_window
from tests.support import means, steady

SCENARIOS = list(bundled.files_in(bundled.SCENARIOS))
# Two agents walk at 1 a step to targets that stand 100 away, and pass within 2 of each other halfway.
CROSSING = """
steps = 95
agents = { count = 2, spawn.positions = [[0, 0], [100, 2]] }
targets = { motion.kind = "static", spawn.positions = [[100, 0], [0, 2]] }
controller.kind = "walk.py"
"""
WALK = """
import numpy as np, swarmsim
class Walk(swarmsim.Controller):
    def step(self, sensors):
        sensors.target.read()
        sensors.radio.send(np.zeros(self.team.size), bits=80)
        return np.resize([[1.0, 0], [-1, 0]], (self.team.size, 2))
"""


def rows_of(text):
    body = text.split("─\n" if "─\n" in text else "─ \n")[1]
    return dict(re.split(r"\s{2,}", line.strip())[:2] for line in re.split(r"\n\s*\n", body)[0].splitlines())


@pytest.fixture
def crossing(here):
    (here / "s.toml").write_text(CROSSING)
    (here / "walk.py").write_text(WALK)


def test_a_run_says_what_happened_as_worked_out_by_hand(cli, crossing):
    said = cli("run s.toml").out
    assert "The agents closed 90% of the gap to the targets in 90 steps. They touched each other once." in said
    assert rows_of(said) == {
        "Time to close 90% of the gap": "90 steps",
        "Distance to target, at the end": "5 units",
        "Distance to target, over the second half": "28.5 units",
        "Times that two agents touched": "1",
        "Distances measured, by each agent": "95",
        "Data sent, by each agent": "0.95 kB",
    }
    assert said.splitlines()[-1] == "  swarmsim view s.toml --seed 0 --at 47"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--set steps=30", "did not close 90% of the gap to the targets in 30 steps. They never touched each other."),
        ("--runs 3", "closed 90% of the gap to the targets in all 3 runs. They touched each other in all 3 runs."),
        ("--set dt=0.5", "The robots closed 90% of the gap to the targets in 45 s."),
        ("--set targets.capture_radius=1.5 --set steps=120", "The agents captured every target, in 98.5 steps."),
        ("--set targets.capture_radius=1", "The agents captured 0 of 2 targets in 95 steps."),
        ("--set agents.spawn.on_targets=true", "The agents started at the targets."),
    ],
)
def test_its_sentences(cli, crossing, flags, words):
    assert words in cli(f"run s.toml {flags}").out


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_scenario_has_few_rows_in_plain_words_and_a_next_step(cli, name):
    said = cli(f"run {name} --set steps=4 --runs 2").out
    assert 3 <= len(rows_of(said)) <= MOST_ROWS and "_" not in "".join(rows_of(said))
    assert said.splitlines()[-1].startswith(f"  swarmsim view {name} --set steps=4")


def test_the_next_step_repeats_the_flags_or_leads_to_the_report(cli, crossing):
    flags = "--controller sgdm --set steps=3 --set 'agents.spawn.point=[1, 2]' --set agents.count=1 --seed 5"
    assert shlex.split(cli(f"run tracking {flags}").out.splitlines()[-1]) == shlex.split(
        f"swarmsim view tracking {flags}"
    )
    assert cli("run s.toml --out 'a b'").out.endswith("  swarmsim report 'a b'\n")


def test_all_has_every_metric_of_the_json(cli, crossing):
    metrics = json.loads(cli("run s.toml --json").out)["metrics"]
    defined = {name for name, found in metrics.items() if found["n"]}
    assert defined <= {label.split()[0] for label in rows_of(cli("run s.toml --all").out)}


def test_list_fits_a_screen_with_the_scenarios_first(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = cli("list").out.splitlines()
    assert len(lines) <= 23 and max(map(len, lines)) <= 80
    assert [line.split()[0] for line in lines[: len(SCENARIOS) + 1]] == ["Scenarios", *SCENARIOS]
    for name in re.findall(r"[a-z][\w-]+", " ".join(line[12:] for line in lines[len(SCENARIOS) + 2 : -2])):
        assert cli(f"list {name}").out.strip()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("lab", "max_speed = 0.22"),
        ("Range_Filter", "margin = 0.9"),
        ("uwb", "multipath_time = 2"),
        ("sensing.odometry", "heading_noise = 0"),
        ("radio.loss", "radio.loss = 0"),
        ("steady_distance", "second half"),
        ("coverage", "(metric)"),
        ("coverage", "footprint = 5"),
        ("m.py:MyMotion", "turn = 0.05"),
        ("--all", "momentum = 0.9"),
    ],
)
def test_list_gives_the_keys_of_one_thing(cli, name, words):
    cli("new motion m.py")
    assert words in cli(f"list {name}").out


def test_list_suggests_a_name(cli):
    assert "Did you mean 'pursuit'?" in cli("list persuit", 2).err
    assert "nowhere.py" in cli("list nowhere.py", 2).err


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_new_scenario_can_start_from_any_bundled_one(cli, here, name):
    cli(f"new scenario mine.toml --from {name}")
    mine, theirs = swarmsim.load("mine.toml"), swarmsim.load(name)
    assert {**mine.to_dict(), "world": 0} == {**theirs.to_dict(), "world": 0}
    assert list(mine.prepared.files.values()) == list(theirs.prepared.files.values())
    assert all(str(here) in path for path in mine.prepared.files)


def test_a_copy_overwrites_nothing(cli, here):
    cli("new scenario a.toml --from warehouse")
    cli("new scenario b.toml --from warehouse")
    (here / "warehouse.png").write_text("mine")
    assert "warehouse.png: already exists" in cli("new scenario c.toml --from warehouse", 2).err
    assert (here / "warehouse.png").read_text() == "mine" and not (here / "c.toml").exists()
    assert "Did you mean 'lab'?" in cli("new scenario c.toml --from labs", 2).err
    assert "Leave it out" in cli("new robot c.py --from lab", 2).err


def test_each_controller_that_the_scenario_template_offers_loads(cli, here):
    cli("new scenario s.toml")
    cli("new controller mine.py")
    text = (here / "s.toml").read_text(encoding="utf-8")
    for kind in re.findall(r'"(.+?)"', re.search(r'^kind = "fed.*', text, re.M)[0]):
        (here / "s.toml").write_text(text.replace('kind = "fed-ef-zo-sgd"', f'kind = "{kind}"'), encoding="utf-8")
        assert swarmsim.load("s.toml").controller.label == kind


@pytest.mark.filterwarnings("error::swarmsim.ScenarioWarning")
def test_the_templates_suit_the_robots(cli):
    assert "run lab --controller c.py:MyController" in cli("new controller c.py").out
    assert means("lab", {"agents.count": 2, "steps": 900}, controller="c.py")["settled"] == 1
    cli("new motion m.py")
    simulation = swarmsim.Simulation(swarmsim.load("lab", {"targets.motion": "m.py"}))
    before = simulation.state.targets
    simulation.step()
    np.testing.assert_allclose(np.linalg.norm(simulation.state.targets - before, axis=2), 0.1 * 0.1)


class InMetresASecond(swarmsim.Motion):
    def move(self, targets):
        return np.full(targets.position.shape, 0.08 / math.sqrt(2))


@pytest.mark.parametrize(
    ("name", "keys", "cure"),
    [
        ("lab", {"controller.kind": steady([0.2, 0])}, "self.team.dt"),
        ("lab", {"targets.motion": {"kind": InMetresASecond}}, "targets.dt"),
        ("lab", {"controller.kind": steady([0.03, 0])}, None),
        ("lab", {"controller.kind": "sgdm"}, None),
        ("tracking", {"controller.kind": steady([5, 0]), "agents.max_speed": 1}, None),
    ],
)
def test_a_velocity_in_place_of_a_move_is_warned_of_once(name, keys, cure):
    scenario = swarmsim.load(name, keys | {"steps": 12})
    with warnings.catch_warnings(record=True, action="always") as said:
        swarmsim.run(scenario)
    assert [str(one.message).rpartition(" ")[2] for one in said] == ([f"{cure}."] if cure else [])


class Triangle(swarmsim.Controller):
    tasks = ("tracking",)

    def step(self, sensors):
        return sensors.odometry.reshape(self.team.runs, -1, 2)[:, [2] * self.team.count].reshape(-1, 2)


class HonestTriangle(Triangle):
    def start(self):
        if self.team.count < 3:
            raise swarmsim.InputError("it needs three agents")


def test_a_controller_that_needs_three_can_pass_the_checks():
    with pytest.raises(AssertionError, match=r"(?s)with one agent.*agents\.count"):
        swarmsim.testing.check_finite(Triangle)
    swarmsim.testing.check_finite(Triangle, {"agents.count": 3})
    swarmsim.testing.check_finite(HonestTriangle)


@pytest.mark.parametrize("runs", [2, 40, 41, 100, 5000])
def test_intervals_are_students_with_or_without_scipy(runs):
    samples = np.random.default_rng(runs).normal(size=runs)
    found = interval(samples)
    assert found["high"] - found["mean"] == pytest.approx(stats.t.ppf(0.975, runs - 1) * stats.sem(samples), rel=1e-8)


def test_degrees_in_a_command_are_warned_of():
    def turning(rate):
        step = {"step": lambda self, readings: swarmsim.Command(speed=0.2, turn_rate=rate)}
        with warnings.catch_warnings(record=True, action="always") as said:
            swarmsim.run(swarmsim.load("lab", {"steps": 3}, controller=type("Turner", (swarmsim.Robot,), step)))
        return ["degrees" in str(one.message) for one in said]

    assert (turning(-45), turning(6)) == ([True], [])


@pytest.mark.parametrize(
    ("body", "status", "cure"),
    [
        ("def step(self, readings): pass", 1, "Is a `return` missing?"),
        ("def step(self, readings): return readings.neighbors", 1, "Did you mean 'neighbours'?"),
        ("def __init__(self): pass\n    def step(self, readings): pass", 2, "in `start` instead"),
    ],
)
def test_a_first_robots_mistakes_get_their_cures(cli, here, body, status, cure):
    (here / "r.py").write_text(f"import swarmsim\nclass R(swarmsim.Robot):\n    {body}\n")
    assert cure in cli("run lab --controller r.py", status).err


@pytest.mark.parametrize(
    ("line", "status", "cure"),
    [
        ("run s", 2, "Did you mean s.toml?"),
        ("run walk.py", 2, "--controller walk.py"),
        ("run lab --set robots.count=3", 2, "Use agents."),
        ("run lab --set world.arena.box=[2,1,3,3]", 2, "[[left, bottom], [right, top]]"),
        ("check lab --set 'world.obstacles=[{box=[[250,150],[300,350]]}]'", 0, "obstacles[0] lies wholly outside"),
    ],
)
def test_a_first_scenarios_mistakes_get_their_cures(cli, crossing, line, status, cure):
    assert cure in cli(line, status).err


def test_the_obstacles_that_a_copy_of_lab_offers_fit_its_room(cli, here):
    cli("new scenario s.toml --from lab")
    text = (here / "s.toml").read_text(encoding="utf-8")
    (here / "s.toml").write_text(text.replace("# obstacles", "obstacles"), encoding="utf-8")
    assert "warning" not in cli("check s.toml").err and len(swarmsim.load("s.toml").world.obstacles) == 2


def test_a_comparison_keeps_the_order_that_it_was_given(cli, here):
    cli("run tracking --set steps=2 --compare sgdm,fedavg,gossip-zo-pgd --out o")
    assert [each.name for each in compared_folders(here / "o")] == ["sgdm", "fedavg", "gossip-zo-pgd"]
    (here / "o/order.txt").unlink()  # as earlier versions left it
    assert [each.name for each in compared_folders(here / "o")] == ["fedavg", "gossip-zo-pgd", "sgdm"]


@pytest.mark.parametrize("is_closed", [False, True])
def test_the_window_is_open_while_its_run_starts(monkeypatch, is_closed):
    shown = []
    monkeypatch.setattr(waiting, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(waiting, "draw_long_notice", lambda *given: shown.append(given[-1]))

    def start():
        pygame.event.clear()
        if is_closed:
            pygame.event.post(pygame.Event(pygame.QUIT))
        with working_on("Compiling") as advance:
            advance(0.5)
        return Playback.live([swarmsim.load()])

    open_display("")
    window = open_window(start, (960, 600), "dark")
    pygame.event.clear()
    assert (window is None) == is_closed != any(notice.startswith("Compiling: 50%") for notice in shown)
    if window:
        window.close()
