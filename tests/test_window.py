"""The real event loop, driven by posted events."""

import os
import subprocess
from itertools import combinations

import numba
import numpy as np
import pygame
import pytest

import swarmsim
from swarmsim.engine.cases import load_each
from swarmsim.render import playback, rerun, text
from swarmsim.render.pane import LAYERS
from swarmsim.render.playback import Playback
from swarmsim.render.style import theme_named
from swarmsim.results.read_folder import read_replay
from swarmsim.scenario import bundled
from swarmsim.viewer import waiting
from swarmsim.viewer.overlays import agent_facts
from swarmsim.viewer.sliders import sliders_of
from swarmsim.viewer.window import Window, open_display
from tests.support import COMMAND, read_video
from tests.test_explain_and_play import crossing, settle

DARK = theme_named("dark")
TRIO = {
    "agents.count": 3,
    "agents.spawn.positions": [[0, 0], [8, 0], [0, 40]],
    "targets.spawn.positions": [[60, 0], [60, 30], [60, 60]],
}


class User:
    def __init__(self, window, monkeypatch):
        self.window, self.session, self.picture, self.cursor = window, window.session, window.session.picture, (0, 0)
        # pygame_gui asks for the cursor's place as well as reading events.
        monkeypatch.setattr(pygame.mouse, "get_pos", lambda: self.cursor)
        self.wait(0)

    playback = property(lambda self: self.session.playback)
    frame = property(lambda self: self.playback.frames()[0])
    view = property(lambda self: self.picture.views[0])

    def wait(self, seconds):
        self.window.tick(seconds)

    def post(self, kind, **facts):
        pygame.event.post(pygame.Event(kind, **facts))
        self.wait(0)

    def press(self, *keys, mod=0):
        for key in keys:
            self.post(pygame.KEYDOWN, key=pygame.key.key_code(key), mod=mod)

    def point(self, at):
        self.cursor = round(at[0]), round(at[1])
        self.post(pygame.MOUSEMOTION, pos=self.cursor, rel=(0, 0), buttons=(0, 0, 0))

    def drag(self, start, end=None):
        self.point(start)
        self.post(pygame.MOUSEBUTTONDOWN, pos=self.cursor, button=1)
        if end is not None:
            self.point(end)
        self.post(pygame.MOUSEBUTTONUP, pos=self.cursor, button=1)
        self.wait(0)

    def click(self, name):
        self.drag(self.window.widgets.named[name].rect.center)

    def choose(self, name, choice):
        self.click(name)
        self.wait(0)
        items = self.window.widgets.named[name].current_state.options_selection_list.item_list
        self.drag(next(item for item in items if item["text"] == choice)["button_element"].rect.center)
        self.wait(0)
        self.wait(0)

    def slide_to_end(self, key):
        for _ in range(4):
            if key not in self.window.widgets.named:
                self.click(next(name for name in self.window.widgets.named if name.startswith("More")))
        slider = self.window.widgets.named[key]
        self.drag(slider.sliding_button.rect.center, slider.rect.midright)

    def advance(self, steps):
        for _ in range(steps):
            self.playback.advance()
        self.wait(0)

    def colour_at(self, point, pane=0):
        return self.window.surface.get_at(self.picture.views[pane].to_screen(np.array(point)).astype(int).tolist())[:3]

    def pixels(self):
        return pygame.surfarray.array3d(self.window.surface.subsurface(self.view.rect))


@pytest.fixture
def opened(here, monkeypatch):
    windows = []

    def open_window(name="tracking", overrides=None, kinds=None, size=(960, 600)):
        open_display("")
        pygame.event.clear()
        if isinstance(name, Playback):
            playback = name
        else:
            playback = Playback.live(
                load_each(name, kinds, list((overrides or {}).items())) if kinds else [swarmsim.load(name, overrides)]
            )
        windows.append(Window(playback, size, "dark"))
        return User(windows[-1], monkeypatch)

    yield open_window
    for window in windows:
        window.close()


def test_agents_and_targets_are_drawn_where_they_are(opened):
    user = opened(overrides=TRIO)
    assert [user.colour_at(point) for point in user.frame.agents] == list(DARK.teams[:3])
    assert user.colour_at(user.frame.targets[2]) == DARK.teams[2]
    user.press("t")
    assert user.colour_at(user.frame.agents[2]) == theme_named("light").teams[2]


def test_playing_pausing_stepping_and_speed(opened):
    user = opened()
    user.press("right", "left", "space")
    user.wait(1 / 60 + 1e-9)
    assert user.playback.step == 1
    user.press("space")
    user.wait(1)
    assert user.playback.step == 1
    user.click("Step")
    user.press("right", "right", "left")
    assert (user.playback.step, user.playback.newest) == (3, 4)
    user.press("down", "down", "down", "down")
    user.click("Pause")
    user.wait(0.25)
    assert user.playback.step == 3
    user.wait(0.26)
    assert user.playback.step == 4
    user.press("q")
    assert not user.window.is_open


def test_restart_and_next_seed(opened):
    user = opened()
    start = user.frame.agents
    user.advance(5)
    user.click("Restart")
    np.testing.assert_array_equal(user.frame.agents, start)
    user.press("n")
    assert user.playback.scenario.seed == 1
    assert not np.array_equal(user.frame.agents, start)


def test_a_watched_run_gives_the_numbers_of_a_headless_one(opened):
    user = opened(overrides={"steps": 400})
    user.advance(50)
    user.drag(user.view.to_screen(user.frame.agents[3]))
    user.press("g", "2", "left", "left", "space", *["up"] * 5)
    while user.session.player.playing:
        user.wait(0.1)
    np.testing.assert_equal(
        {"seed": [0], **user.session.lane.simulation.metrics.per_run()}, swarmsim.run(user.playback.scenario).runs
    )


def test_the_timeline_scrubs_back(opened):
    user = opened(overrides={"steps": 100})
    user.advance(50)
    halfway = user.frame.agents
    user.advance(30)
    user.drag(user.window.transport.timeline.midleft, user.window.transport.timeline.center)
    np.testing.assert_array_equal(user.frame.agents, halfway)
    assert (user.playback.step, user.playback.newest, user.session.player.playing) == (50, 80, False)


def test_history_is_bounded(opened, monkeypatch):
    monkeypatch.setattr(playback, "_MOST_FRAMES", 100)
    user = opened()
    user.advance(3000)
    kept = user.session.lane.history
    assert (user.playback.oldest, len(kept.frames)) == (2901, 100)
    curve = kept.curve("tracking_error", user.frame)
    assert len(curve) <= 601
    assert (curve[0, 0], curve[-1, 0]) == (0, 3000)


def test_zoom_pan_fit_and_follow(opened):
    user = opened(overrides=TRIO)
    fitted, cursor = user.view, (300, 150)
    user.point(cursor)
    user.post(pygame.MOUSEWHEEL, x=0, y=3)
    assert user.view.zoom == pytest.approx(fitted.zoom * 1.2**3)
    np.testing.assert_allclose(user.view.to_world(cursor), fitted.to_world(cursor))
    user.drag(cursor, (350, 220))
    np.testing.assert_allclose(user.view.to_world((350, 220)), fitted.to_world(cursor))
    user.press("f")
    assert user.view.zoom == pytest.approx(fitted.zoom)
    user.click("follow")
    on_screen = user.view.to_screen(user.frame.agents[0])
    user.advance(20)
    np.testing.assert_allclose(user.view.to_screen(user.frame.agents[0]), on_screen)


def test_a_dragged_target_is_chased(opened):
    user = opened(overrides=TRIO | {"targets.motion": "static"})
    user.drag(user.view.to_screen(user.frame.targets[2]), user.view.to_screen(np.array([20.0, 60])))
    user.advance(150)
    np.testing.assert_allclose([user.frame.targets[2], user.frame.agents[2]], [[20, 60]] * 2, atol=4)


def test_a_dragged_agent_stops_at_a_wall(opened):
    user = opened(overrides=TRIO | {"world.obstacles": [{"box": [[20, 10], [21, 70]]}]})
    user.drag(user.view.to_screen(user.frame.agents[2]), user.view.to_screen(np.array([40.0, 40])))
    np.testing.assert_allclose(user.frame.agents[2], [20, 40], atol=0.3)


@pytest.fixture
def written(monkeypatch):
    """Each piece of text drawn, with the box that its ink takes, and whether it was cut short."""
    log, render, last = [], text._rendered, {}

    def rendered(words, size, bold, colour, width):
        last["image"] = render(words, size, bold, colour, width)
        last["cut"] = text.width_of(words, max(round(size * 0.8), min(size, 10)), bold) > width
        return last["image"]

    def write(surface, words, box, *rest, real=text.write, **options):
        place = real(surface, words, box, *rest, **options)
        ink = last["image"].get_bounding_rect().move(place.x, box.centery - last["image"].height // 2)
        log.append((words, ink, last["cut"]))
        return place

    monkeypatch.setattr(text, "_rendered", rendered)
    for module in ("render.sidebar", "render.picture", "viewer.overlays", "viewer.panel", "viewer.transport"):
        monkeypatch.setattr(f"swarmsim.{module}.write", write)
    return log


def test_a_clicked_agent_shows_what_it_read_and_sent(opened, written):
    user = opened(overrides=TRIO | {"sensing.dropout": 0, "controller.compressor": "none"})
    user.press("right")
    user.drag(user.view.to_screen(user.frame.agents[1]))
    said = [words for words, _, _ in written]
    assert user.picture.selected == 1
    assert said[said.index("detected") + 1] == "0"
    assert said[said.index("agent 0") + 1].startswith("8.00")
    assert {"on itself", "on 0"} <= set(said)
    user.press("escape")
    assert user.picture.selected is None


@pytest.mark.parametrize("key", range(1, len(LAYERS) + 1), ids=LAYERS)
def test_each_layer_changes_the_picture_and_changes_it_back(opened, key):
    crowded = {"agents.count": 6, "targets.motion.radius": 12, "targets.motion.spacing": 6, "objective.penalty": 0}
    user = opened("pursuit") if LAYERS[key - 1] in ("messages", "estimates") else opened("coverage", crowded)
    user.advance(30)
    user.picture.camera.mode = "fixed"
    user.wait(0)
    before = user.pixels()
    user.press(str(key))
    assert (user.pixels() != before).any()
    user.click(LAYERS[key - 1])
    np.testing.assert_array_equal(user.pixels(), before)


def test_sliders_act_on_the_running_simulation_and_can_be_saved(opened, here):
    user = opened(overrides=TRIO)
    user.advance(3)
    for key in ("sensing.dropout", "sensing.noise.sigma", "targets.motion.speed", "controller.step_size"):
        user.slide_to_end(key)
    before = user.frame
    user.press("right")
    assert user.playback.step == 4
    assert len(user.frame.detected) == 0
    np.testing.assert_allclose(np.hypot(*(user.frame.targets - before.targets).T), 1.5)
    np.testing.assert_allclose(np.hypot(*(user.frame.agents - before.agents).T), 5)
    user.press("s", mod=pygame.KMOD_CTRL)
    user.click("Save as scenario")
    assert swarmsim.load("tracking-saved.toml") == swarmsim.load("tracking-saved-2.toml") == user.playback.scenario
    assert user.playback.scenario.sensing.noise.sigma == 2


def test_a_scene_is_built_with_the_mouse_and_kept_when_the_window_closes(opened, here, capsys):
    user = opened(overrides=TRIO)
    user.press("e")
    hand = user.window._edit_screen.input

    def drag(*points):
        user.drag(*hand.view.to_screen(np.array(points, float)))

    user.click("Wall")
    drag((20, 10), (30, 50))
    drag((-4, -4), (4, 4))
    assert "robot 0, at (0, 0), would be inside an obstacle" in hand.refusal
    user.press("1")
    drag((25, 30), (35, 30))
    drag((60, 60), (50, 55))
    user.press("delete")
    user.press("z", mod=pygame.KMOD_CTRL)
    user.press("space")
    assert not user.session.editor.is_open
    user.window.close()
    assert "tracking-unsaved.toml" in capsys.readouterr().err
    kept = swarmsim.load("tracking-unsaved.toml")
    assert [shape.box for shape in kept.world.obstacles] == [[[30, 10], [40, 50]]]
    assert kept.targets.spawn.positions[2] == [50, 55]


def test_a_users_controller_has_sliders_and_its_failure_leaves_the_window_open(opened, cli, here):
    cli("new controller mine.py")
    source = (here / "mine.py").read_text().replace("move = self.params.speed", "move = 1 / (1 - self.params.speed)")
    (here / "mine.py").write_text(source)
    user = opened(overrides={"controller.kind": "mine.py:MyController", "controller.speed": 0.5})
    user.press("right")
    user.slide_to_end("controller.speed")
    user.press("right")
    assert "step 2, seed 0: raised ZeroDivisionError" in user.session.notice
    assert user.window.is_open


def test_menus_change_the_scenario_the_controller_and_the_panes(opened):
    user = opened()
    user.choose("compressor", "top-k")
    assert user.playback.scenario.controller.compressor.kind == "top-k"
    user.choose("scenario", "coverage")
    user.choose("controller", "sgdm")
    user.choose("compare", "range-filter")
    assert [(lane.scenario.task, lane.label) for lane in user.playback.lanes] == [
        ("coverage", "sgdm"),
        ("coverage", "range-filter"),
    ]


def test_panes_start_alike_and_keep_in_step(opened):
    user = opened(overrides=TRIO, kinds=["sgdm", "fed-ef-zo-sgd"], size=(1280, 720))
    np.testing.assert_array_equal(*(frame.agents for frame in user.playback.frames()))
    user.advance(8)
    fast, slow = user.playback.frames()
    assert fast.step == slow.step == 8
    assert user.colour_at(fast.agents[2], 0) == user.colour_at(slow.agents[2], 1) == DARK.teams[2]
    assert user.colour_at(fast.agents[2], 1) != DARK.teams[2]


def test_screenshot_and_recording(opened, here):
    user = opened(overrides=TRIO)
    user.press("space", "s", "v")
    for _ in range(5):
        user.wait(0.1)
    user.press("v")
    image = pygame.image.load("tracking-step-0.png")
    in_picture = user.view.to_screen(user.frame.agents[2]).astype(int) - user.window.picture_rect.topleft
    assert image.get_at(in_picture.tolist())[:3] == DARK.teams[2]
    assert len(read_video("tracking.mp4")[1]) == 16


def test_a_saved_run_has_the_same_controls(opened, here):
    swarmsim.run(swarmsim.load("tracking", TRIO | {"steps": 40}), out="r")
    user = opened(Playback.saved(*read_replay(here / "r")))
    user.drag(user.window.transport.timeline.center)
    user.press("right", "n")
    user.drag(user.view.to_screen(user.frame.agents[2]))
    assert (user.playback.step, user.picture.selected) == (21, 2)
    assert user.colour_at(user.frame.agents[2]) == DARK.teams[2]


@pytest.mark.parametrize(
    ("name", "kinds", "size"),
    [
        *((name, None, (960, 600)) for name in bundled.files_in(bundled.SCENARIOS)),
        ("obstacles", ["sgdm", "fed-ef-zo-sgd", "gossip-zo-pgd", "range-filter"], (960, 600)),
        ("coverage", ["sgdm", "fed-ef-zo-sgd"], (1280, 720)),
        ("rendezvous", ["zo-sliding", "sparse-gossip", "gossip-zo-pgd"], (1000, 1400)),
        ("tracking", ["sgdm", "fed-ef-zo-sgd"], (3840, 2160)),
    ],
)
def test_text_never_overlaps_or_clips(opened, written, name, kinds, size):
    user = opened(name, kinds=kinds)
    user.window.native.size = size
    user.advance(30)
    written.clear()
    user.wait(0)
    screen = pygame.Rect((0, 0), size)
    assert user.window.surface.get_rect() == screen
    assert len(written) > 20
    assert [words for words, ink, cut in written if cut or not screen.contains(ink)] == []
    boxes = [(words, ink) for words, ink, _ in written] + [
        (key, widget.rect) for key, widget in user.window.widgets.named.items()
    ]
    assert [(a, b) for (a, first), (b, second) in combinations(boxes, 2) if first.colliderect(second)] == []
    written.clear()
    user.press("h")
    assert "Keys and mouse" in [words for words, _, _ in written]
    assert [words for words, ink, cut in written if cut or not screen.contains(ink)] == []


@pytest.mark.skipif(os.uname().sysname != "Linux", reason="other systems always have a display")
def test_with_no_display_view_says_so_and_nothing_else():
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER", "PYGAME_HIDE_SUPPORT_PROMPT")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    done = subprocess.run([*COMMAND, "view"], env=environment, capture_output=True, text=True, timeout=100)
    assert (done.returncode, done.stdout) == (2, "")
    assert (
        done.stderr == "error: there is no display to open a window on. "
        "For a video instead: swarmsim run tracking --video demo.mp4\n"
    )


ROBOT = {
    "agents.count": 2,
    "agents.spawn": {"positions": [[3, 5], [3, 8]]},
    "targets.spawn": {"positions": [[10, 5], [10, 8]]},
    "controller.kind": "fedavg",
}
BELIEVER = """
import numpy as np, swarmsim
from swarmsim.estimation import Hypotheses

class Believer(swarmsim.Controller):
    def step(self, sensors):
        return np.zeros((self.team.size, 2))

    def beliefs(self):
        return {"target": Hypotheses([0, 1], [0, 0], [1, 1], [[4, 0], [2, -6]], [[0, 0]] * 2, [0.2] * 2, [0.1] * 2)}
"""


@pytest.mark.parametrize("heading", [0.0, 1.0, -2.5])
@pytest.mark.parametrize("zoom", [6, 14], ids=["sprite", "polygons"])
def test_a_body_is_to_scale_and_its_arrow_points_ahead(opened, heading, zoom):
    user = opened("lab", ROBOT)
    user.session.lane.simulation.world.bodies.heading[0] = heading
    user.session.drag(0, centre := np.array([3.0, 5.0]), target=False)
    user.picture.layers = frozenset()
    user.picture.camera.zoom(zoom, centre)
    user.wait(0)
    ahead, aside = 0.1 * np.array([[np.cos(heading), np.sin(heading)], [-np.sin(heading), np.cos(heading)]])
    assert user.colour_at(centre + 0.45 * ahead) == DARK.ground
    assert user.colour_at(centre - 0.45 * ahead) == user.colour_at(centre - 0.9 * ahead) == DARK.agent
    assert user.colour_at(centre + 0.6 * aside) == DARK.agent != user.colour_at(centre + 1.2 * aside)


def test_a_failed_robot_and_a_sensed_wall_look_so(opened):
    user = opened("lab", ROBOT | {"agents.failures": [{"agent": 0, "time": 0.2}]})
    user.advance(3)
    assert user.frame.failed.tolist() == [0]
    assert user.colour_at(user.frame.agents[0]) == DARK.text
    assert user.colour_at([7.5, 10.08]) == DARK.wall_edge
    assert opened("lab", ROBOT | {"sensing.arena": False}).colour_at([7.5, 10.08]) != DARK.wall_edge


def test_robots_play_at_the_stated_multiple_of_real_time(opened):
    user = opened()
    user.choose("scenario", "drones")
    user.press("down")
    assert user.session.player.speed_label == "1× real time"
    for _ in range(20):
        user.wait(0.0251)
    assert user.playback.step == 10
    user.choose("scenario", "tracking")
    assert user.session.player.speed_label == "60 steps/s"


@pytest.mark.parametrize(("name", "noise"), [("lab", "uwb"), ("drones", "none")])
def test_robots_bear_every_slider_and_dragging_through_a_wall(opened, name, noise):
    user = opened(name, {"controller.kind": "fedavg", "sensing.noise": {"kind": noise}})
    start = user.playback.scenario
    for slider in sliders_of(start):
        user.session.turn(slider.key, slider.high)
        user.advance(1)
    end = user.playback.scenario
    assert start.targets.motion.speed < end.targets.motion.speed <= 2 * start.agents.max_speed
    assert end.controller.step_size == pytest.approx(start.agents.max_speed * start.dt)
    assert 0 < end.sensing.noise.sigma < 1
    user.drag(user.view.to_screen(user.frame.agents[0]), (user.view.rect.left + 1, user.view.rect.centery))
    assert user.frame.agents[0, 0] == pytest.approx(start.agents.radius, abs=1e-3)
    user.choose("controller", "range-filter")
    user.advance(3)
    assert (user.playback.step, user.session.failed) == (3, False)


def test_beliefs_are_the_selected_robots_and_are_turned_out_of_its_odometry(opened, here):
    (here / "believer.py").write_text(BELIEVER)
    user = opened("lab", ROBOT | {"controller.kind": "believer.py", "sensing.odometry": {"heading_bias": 1e-9}})
    user.advance(1)
    # It believes that it has turned a quarter to the left, so its x axis truly points down.
    user.session.lane.simulation.driver.instruments.odometer.heading_error[:] = np.pi / 2
    user.session.select(0, 0)
    user.press("b")
    places = [3.3, 1.2], [7.2, 5.3]
    plain = [user.colour_at(place) for place in places]
    user.press("b")
    assert [user.colour_at(place) != was for place, was in zip(places, plain, strict=True)] == [True, False]
    user.press("left")  # nothing is believed before the first readings
    assert user.colour_at(places[0]) == plain[0]


def test_faulty_beliefs_leave_the_window_open(opened, here):
    (here / "believer.py").write_text(BELIEVER.replace("[0.1] * 2", "[0.1]"))
    user = opened("lab", ROBOT | {"controller.kind": "believer.py"})
    user.advance(1)
    user.press("b")
    assert "beliefs()['target']" in user.session.notice
    assert not user.picture.beliefs


def test_a_target_is_dragged_where_there_are_more_targets_than_agents(opened):
    user = opened("watch")
    user.press("space")
    before = user.frame
    user.drag(user.view.to_screen(before.targets[9]), user.view.to_screen(np.array([7.0, 5.0])))
    np.testing.assert_allclose(user.frame.targets, [*before.targets[:9], (7, 5)], atol=0.05)
    np.testing.assert_array_equal(user.frame.agents, before.agents)


def recall(user, step):
    """Scrub to a step, and wait for its readings."""
    user.session.seek(step)
    for _ in range(step + 2):
        user.wait(0)
        facts = agent_facts(user.session.lane, step, user.picture.selected)
        if "simulating" not in facts[-1][1]:
            break
    return facts


@pytest.mark.parametrize("name", ["tracking", "pursuit"])
def test_a_past_step_shows_what_it_showed_at_the_time_despite_edits(opened, monkeypatch, name):
    monkeypatch.setattr(rerun, "_KEPT_STEPS", 3)
    user = opened(name)
    session, lane, seen = user.session, user.session.lane, {}
    for step in range(1, 31):
        user.playback.advance()
        if step % 7 == 0:
            session.turn("sensing.noise.sigma", step / 100)
            session.drag(1, user.frame.agents[1] + 0.1, target=False)
            session.drag(0, user.frame.targets[0] - 0.1, target=True)
        for agent in (0, 1):
            seen[step, agent] = agent_facts(lane, step, agent), lane.beliefs(user.frame, agent)
    for step, agent in [(29, 1), (28, 1), (7, 1), (7, 0), (15, 0), (14, 1), (1, 1), (22, 0)]:
        session.select(agent, 0)
        facts, beliefs = seen[step, agent]
        assert recall(user, step) == facts
        np.testing.assert_equal(vars(lane.beliefs(user.frame, agent)), vars(beliefs))
        assert len(lane.rerun._memories) <= 7
    assert lane.simulation.world.step == 30


def test_a_run_that_does_not_repeat_itself_shows_no_false_readings(opened, here):
    source = BELIEVER.replace("np.zeros((self.team.size, 2))", "np.full((self.team.size, 2), next(CALLS))")
    (here / "counter.py").write_text(source + "CALLS = iter(range(1000))")
    user = opened(overrides=TRIO | {"controller.kind": "counter.py"})
    user.advance(5)
    user.session.select(0, 0)
    assert recall(user, 3)[-1] == ("readings", "the run does not repeat itself")


def test_the_edits_that_are_remembered_are_bounded(opened, monkeypatch):
    monkeypatch.setattr(rerun, "_MOST_EDITS", 2)
    user = opened(overrides=TRIO)
    user.session.select(0, 0)
    for radius in range(5, 10):
        user.session.turn("sensing.radius", radius)
        user.advance(1)
    assert recall(user, 3)[-1] == ("readings", "too many edits to repeat")
    assert "readings" not in dict(recall(user, 1))


def test_edits_at_a_past_step_say_what_they_do(opened, written):
    user = opened(overrides=TRIO)
    user.advance(9)
    newest = user.frame
    user.press("left", "left")
    user.drag(user.view.to_screen(user.frame.agents[2]), user.view.rect.center)
    assert user.playback.step == 7
    assert "Press End" in written[-1][0]
    user.press("end")
    assert user.frame is newest
    user.press("home")
    user.slide_to_end("sensing.dropout")
    assert written[-1][0] == "Sliders act on the newest step, so this is now step 9."


def test_the_timeline_marks_contacts_and_keys_go_to_them(opened):
    user = opened(Playback.live([crossing(steps=18)]))
    user.advance(11)
    line = user.window.transport.timeline
    marked = [
        x
        for x in range(line.width)
        if user.window.surface.get_at((line.left + x, line.centery - 9))[:3] == DARK.collision
    ]
    assert marked
    assert marked == pytest.approx([line.width / 2] * len(marked), abs=2)
    user.press("page up")
    assert (user.playback.step, user.picture.selection) == (7, (0, 1))
    user.press("page down")
    settle(user.session)
    assert "no later contact" in user.session.notice


def test_the_arrows_and_the_mouse_steer_a_target_that_is_taken_over(opened):
    user = opened(Playback.live([crossing()]))
    user.press("p", "space", "up")
    user.advance(4)
    assert user.frame.targets[0] == pytest.approx([30, 2])
    user.post(pygame.KEYUP, key=pygame.K_UP)
    user.post(pygame.MOUSEBUTTONDOWN, pos=user.view.to_screen(np.array([0.0, 2.0])).tolist(), button=1)
    user.advance(4)
    assert user.frame.targets[0] == pytest.approx([28, 2], abs=0.1)
    user.press("p", "right")
    assert user.playback.step == 9


SMALL = {"sensing.radius": 0.5, "collisions.radius": 0.1, "controller.step_size": 0.02, "targets.motion.speed": 0.002}


@pytest.mark.parametrize(
    ("name", "overrides"), [*((name, {}) for name in bundled.files_in(bundled.SCENARIOS)), ("tracking", SMALL)]
)
def test_three_pixels_of_any_slider_make_a_small_change(name, overrides):
    scenario = swarmsim.load(name, overrides)
    for slider in sliders_of(scenario):
        assert (slider.value_at(0), slider.value_at(1)) == pytest.approx((slider.low, slider.high), rel=0.005)
        assert slider.value_at(slider.place) == pytest.approx(slider.value, rel=0.03)
        if slider.value:
            assert slider.value_at(min(slider.place + 3 / 170, 1)) < 1.25 * slider.value, slider.key


def test_sliders_have_the_scenarios_size_and_units():
    small = {each.key: each for each in sliders_of(swarmsim.load("tracking", SMALL))}
    assert (small["sensing.radius"].high, small["controller.step_size"].high) == (2, 0.25)
    assert small["sensing.radius"].reading == "0.5"
    lab = {each.label: each.reading for each in sliders_of(swarmsim.load("lab"))}
    assert [lab[label] for label in ("target speed", "noise", "step size")] == ["0.08 m/s", "0.05 m", "0.022 m"]


def test_the_card_keeps_off_its_agent_and_names_whom_it_heard(opened, written):
    user = opened("pursuit")
    user.advance(3)
    user.session.select(0, 0)
    user.wait(0)
    clear = user.colour_at(user.frame.agents[0])
    user.picture.camera.pan(user.frame.agents[0] - user.view.to_world(np.add(user.view.rect.topleft, 60)))
    user.picture.camera.mode = "fixed"
    user.wait(0)
    assert user.colour_at(user.frame.agents[0]) == clear
    assert ("heard", "1, 2, 3, 4, 5") in agent_facts(user.session.lane, 3, 0)


def test_escape_closes_a_menu_before_it_deselects(opened):
    user = opened()
    user.session.select(1, 0)
    user.click("scenario")
    user.wait(0)
    assert user.window.widgets.menu_open
    user.press("escape")
    assert (user.window.widgets.menu_open, user.picture.selected) == (False, 1)


def test_keys_work_on_other_layouts(opened, here):
    user = opened()

    def press(letter, place, mod=0):
        user.post(pygame.KEYDOWN, key=ord(letter), scancode=getattr(pygame, f"KSCAN_{place}"), mod=mod)

    press("т", "N")  # Russian
    press("ы", "S", pygame.KMOD_CTRL)
    assert swarmsim.load("tracking-saved.toml").seed == 1
    press("&", "1")  # French
    press("a", "Q")
    press("'", "Q")  # Dvorak
    press("t", "K")
    assert (user.picture.shows(LAYERS[0]), user.window.is_open, user.session.theme) == (False, True, "light")


def test_a_screen_of_two_pixels_to_a_point(opened, monkeypatch):
    class Dense(pygame.Window):
        size = 960, 600

    monkeypatch.setattr(pygame, "Window", Dense)
    user = opened(overrides=TRIO, size=(1920, 1200))
    assert user.window.widgets.style.scale == 2 * 0.85
    user.drag(user.view.to_screen(user.frame.agents[2]) / 2)
    user.drag(np.divide(user.window.widgets.named["Next seed"].rect.center, 2))
    assert (user.picture.selected, user.playback.scenario.seed) == (2, 1)


@pytest.mark.parametrize("closed", [False, True])
def test_compiling_shows_a_notice_and_the_window_can_be_closed(opened, written, monkeypatch, closed):
    user = opened()

    def compile_something():
        if closed:
            pygame.event.post(pygame.Event(pygame.QUIT))
        numba.njit(lambda: 1)()

    monkeypatch.setattr(waiting, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(user.playback, "advance", compile_something)
    user.press("right")
    assert (sum(words.startswith("Compiling") for words, _, _ in written) > 1) == user.window.is_open != closed
