"""Robots in saved runs, videos and figures."""

import numpy as np
import pytest

import swarmsim
from swarmsim.errors import InputError
from swarmsim.render import text
from swarmsim.results.read_folder import read_replay
from tests.support import read_video

SHORT = "--controller fedavg --set steps=12 --set agents.count=2"
DOOMED = "--set 'agents.failures=[{agent=0,time=0.3},{agent=1,time=0.5}]'"


def test_a_saved_run_has_headings_and_failures(cli, here):
    cli(f"run lab {SHORT} {DOOMED} --out o")
    scenario, frames = read_replay(here / "o")
    recorded = swarmsim.run(scenario, record=True).trajectories
    np.testing.assert_array_equal([frame.headings for frame in frames], recorded.headings[0])
    assert [frame.failed.tolist() for frame in frames] == [[]] * 3 + [[0]] * 2 + [[0, 1]] * 8
    with np.load("o/trajectory.npz") as saved:
        arrays = dict(saved)
    np.savez("o/trajectory.npz", **arrays | {"headings": arrays["headings"][:, :1]})
    with pytest.raises(InputError, match="damaged"):
        read_replay(here / "o")


def test_a_run_in_which_all_fail_is_reported_and_recorded_in_metres_and_seconds(cli, here, monkeypatch):
    said, rendered = set(), text._rendered
    monkeypatch.setattr(text, "_rendered", lambda words, *look: (said.add(words), rendered(words, *look))[1])
    printed = cli(f"run lab {SHORT} {DOOMED} --runs 2 --out o --video a.mp4 --fps 5 --size 960x540 --all").out
    assert "12 steps (1.2 s)" in printed
    assert "steady_distance (m) -" in " ".join(printed.split())
    assert len(read_video("a.mp4")[1]) == 7
    assert {"0.4 s of 1.2 s", "Distance (m)", "Contacts", "failed", "2 agents, seed 0, 1× real time"} <= said
    assert {"1 m", "2 m", "5 m"} & said
    cli("report o")
    assert "Steady distance (m)" in (here / "o/report.html").read_text(encoding="utf-8")
    assert (here / "o/figures/distance.png").exists()


def test_figures_have_metres_against_seconds():
    result = swarmsim.run(swarmsim.load("lab", {"steps": 12, "controller.kind": "fedavg"}), record=True)
    axes = {figure.get_label(): figure.axes[0] for figure in result.plot()}
    assert (axes["distance"].get_xlabel(), axes["distance"].get_ylabel()) == ("Time (s)", "Distance to target (m)")
    gaps = np.linalg.norm(result.trajectories.agents - result.trajectories.targets, axis=3)[0].mean(axis=1)
    np.testing.assert_allclose(axes["distance"].lines[0].get_xydata().T, [np.linspace(0, 1.2, 13), gaps])
    assert axes["trajectories"].get_xlabel() == "x (m)"


def test_check_reads_the_robots_keys_back(cli):
    said = cli(f"check drones {DOOMED} --picture a.svg").out
    assert "Time: 60 s in steps of 0.05 s." in said
    assert "inertial, radius 0.07 m, max_speed 1 m/s, max_acceleration 3.6 m/s²" in said
    assert "Failures: agent 0 at 0.3 s, agent 1 at 0.5 s." in said
    assert "Bodies" not in cli("check tracking").out
