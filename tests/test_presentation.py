"""What a newcomer must be able to see in a capture, and to understand in a report."""

import numpy as np
import pygame
import pytest
from matplotlib.figure import Figure

import swarmsim
from swarmsim.cli.main import execute
from swarmsim.render.camera import View
from swarmsim.render.pane import DEFAULT_LAYERS, Pane
from swarmsim.render.playback import Playback
from swarmsim.render.style import Style, theme_named
from swarmsim.report.answer import answer
from swarmsim.report.cells import CellFacts, SavedCell
from swarmsim.report.figures import make_figures
from swarmsim.report.series import series_of
from swarmsim.report.style import FigureFonts

LIGHT = theme_named("light")


def cell(name, steps=9, swept=None, **runs):
    facts = {"name": name, "variant": name, "swept": swept or {}, "task": "tracking", "controller": "sgdm"}
    facts |= {"steps": steps, "first_order": False, "sorts": {"collisions": "count"}}
    facts |= {"columns": {"runs": [], "steps": ["tracking_error"]}}
    runs = {"seed": [0, 1, 2], "mean_error": [1, 2, 3], "collisions": [0, 0, 0], **runs}
    none = np.zeros(10)
    curves = {"step": np.arange(10.0), "collisions": none, "collisions_low": none, "collisions_high": none + 0.7}
    return SavedCell(CellFacts.model_validate(facts), {key: np.array(one, float) for key, one in runs.items()}, curves)


def figure_named(name, cells):
    return next(made for made in make_figures(cells, FigureFonts()) if made[0].get_label() == name)


@pytest.mark.parametrize(
    ("steps", "captured", "cautions"), [(50, [1, 0, 0], True), (50, [1, 1, 1], False), (400, [1, 0, 0], False)]
)
@pytest.mark.parametrize("rank_by", [None, "capture_time", "captured"])
def test_a_ranking_cautions_where_runs_are_cut_off_at_different_times(steps, captured, cautions, rank_by):
    short = cell("short", steps, capture_time=[40, steps, steps], captured=captured)
    long = cell("long", 400, capture_time=[40, 90, 120], captured=[1, 1, 1])
    assert ("Do not rely on this order: runs last from 50 steps to 400" in answer([short, long], rank_by)) == cautions
    assert "Do not rely" not in answer([short, long], "mean_error")


def test_a_count_that_stays_at_zero_is_drawn_as_nothing_but_zero():
    figure, caption = figure_named("collisions", [cell("a"), cell("b")])
    assert "stays at 0 in every run" in caption
    assert not any(np.array(bars.get_segments())[..., 1].any() for bars in figure.axes[0].collections)


def test_the_panels_of_two_swept_keys_line_up():
    points = [{"radio.loss": loss, "radio.delay": delay} for loss in (0, 0.2, 0.5) for delay in (0, 3)]
    figure, _ = figure_named("collisions", [cell(name, swept=point) for point in points for name in "ab"])
    delayed = [panel for panel in figure.axes if "delay = 3" in panel.get_title("left")]
    assert [panel.get_subplotspec().colspan.start for panel in delayed] == [1, 1, 1]


def test_the_points_of_one_methods_sweep_have_their_own_markers():
    styles = series_of([cell("a", swept={"objective.penalty": penalty}) for penalty in range(6)]).styles
    assert len({style.marker for style in styles.values()}) == 6


def test_a_report_opens_with_its_setting_and_explains_its_words(tmp_path, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)  # which takes most of the time
    swarmsim.run(swarmsim.load("tracking", {"steps": 4, "agents.count": 2}), runs=2, out=tmp_path / "out")
    assert not execute(["report", str(tmp_path / "out")])
    opening, _, rest = (tmp_path / "out" / "report.html").read_text(encoding="utf-8").partition("<h2>")
    assert "ran 2 times" in opening
    assert all(f"<dt>{term}</dt>" in opening for term in ("Steady distance to target", "Collisions", "95% interval"))
    assert "<dt>Final error</dt><dd>Half the squared distance" in rest


def drawn(playback):
    """At 80 pixels a metre, as a video of the room is, with the first target in the middle."""
    [lane], [frame], surface = playback.lanes, playback.frames(), pygame.Surface((400, 400))
    view = View(surface.get_rect(), frame.targets[0], 80)
    pane = Pane(surface, view, Style(LIGHT, 1), playback.background, lane, frame, DEFAULT_LAYERS)
    pane.draw()
    return pane


def hunt(gap):
    places = {"agents.spawn": {"positions": [[2.5 - gap, 3.2]]}, "targets.spawn": {"positions": [[2.5, 3.2]]}}
    keys = {"agents.count": 1, "targets.count": 1, "targets.motion": {"kind": "static"}, **places}
    return Playback.live([swarmsim.load("capture", keys)])


def test_a_target_does_not_hide_the_ring_that_a_robot_must_reach():
    surface = drawn(hunt(2)).surface
    just_inside = [surface.get_at((200 + x, 200 + y))[:3] for x, y in ((21, 0), (15, 15))]  # the ring's radius is 24
    assert just_inside[0] == just_inside[1] != LIGHT.ground


def test_a_capture_is_pointed_out_as_it_happens_and_then_no_more():
    playback = hunt(0.4)
    while not len(playback.frames()[0].captured) and playback.step < 300:
        assert not drawn(playback).callouts()
        playback.advance()
    assert [callout.text for callout in drawn(playback).callouts()] == ["captured: 1 of 1"]
    for _ in range(90):
        playback.advance()
    assert not drawn(playback).callouts()
