"""Building a scene: edits, their undoing, and saving. Nothing here draws, or reads the mouse."""

import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import shapely

from swarmsim.engine.loading import resolve
from swarmsim.engine.scenario import Scenario, as_written
from swarmsim.errors import InputError
from swarmsim.numerics.arrays import Floats
from swarmsim.render.picture import Picture
from swarmsim.render.playback import Lane, Playback
from swarmsim.scenario.document import value_at
from swarmsim.viewer.files import fresh_path
from swarmsim.viewer.scenario_file import scenario_text
from swarmsim.viewer.scene import KEYS, Kind, Thing, body, keys_for, of_kind, things_in

Tool = Literal["move", "wall", "round", "robot", "target", "anchor", "erase"]
Keys = dict[str, Any]


class Editor:
    """Each edit makes a whole new scenario, checked as a file would be, and shows its start in every pane.

    One that is refused raises `InputError`, and changes nothing.
    """

    def __init__(
        self, picture: Picture, show: Callable[[Sequence[Scenario]], None], notify: Callable[[str], None]
    ) -> None:
        self._picture, self._show, self._notify = picture, show, notify
        self.is_open = False
        self.tool: Tool = "move"
        self.things: list[Thing] = []
        self.selected: Thing | None = None
        self._dragged_in: Playback | None = None
        self._dragged: set[Kind] = set()
        self._drags_saved = True
        self._undo: list[Keys] = []
        self._redo: list[Keys] = []
        self._saved: Keys | None = None

    @property
    def lane(self) -> Lane:
        return self._picture.playback.lanes[self._picture.selected_lane]

    @property
    def is_unsaved(self) -> bool:
        return self._saved is not None and self._saved != self._keys()

    def open(self) -> None:
        """At the start of the run or, if a body was dragged in it, with the bodies where they are."""
        if not self._picture.playback.is_live:
            raise InputError("A saved run cannot be edited. Open its scenario with swarmsim view.")
        if self._was_dragged:
            self._change(self._keys_of_screen())
        else:
            self._apply({})
        self.is_open = True

    def at(self, point: Floats, reach: float) -> Thing | None:
        """The nearest body within reach, or else the nearest obstacle. Of several there, the newest."""
        things = self.things[::-1]
        gaps = shapely.distance([thing.outline for thing in things], shapely.Point(point))
        near = [k for k, gap in enumerate(gaps) if gap <= reach]
        return things[min(near, key=lambda k: (things[k].kind == "obstacle", gaps[k]))] if near else None

    def add(self, thing: Thing) -> None:
        if thing.kind == "robot" and self.things[0].heading is not None:
            thing = replace(thing, heading=thing.heading or 0.0)
        beacons = [body("target", thing.place)] if self._comes_with_beacon(thing) else []
        self._edit([*self.things, thing, *beacons], thing)

    def put(self, old: Thing, new: Thing) -> None:
        self._edit([new if thing is old else thing for thing in self.things], new)

    def turn(self, robot: Thing, heading: float) -> None:
        if robot.heading is None:
            raise InputError('only a robot with a heading can be turned, as with agents.dynamics.kind = "unicycle".')
        self.put(robot, replace(robot, heading=round(heading, 4)))

    def remove(self, thing: Thing) -> None:
        if thing.kind in ("robot", "target") and len(of_kind(self.things, thing.kind)) == 1:
            raise InputError(f"a scenario needs a {thing.kind}. Add another before you remove this one.")
        scenario, targets, gone = self.lane.scenario, of_kind(self.things, "target"), [thing]
        # Or the robots after it would each be handed another's target.
        has_own = scenario.targets.assignment == "fixed" and len(targets) == scenario.agents.count
        has_own &= thing.kind == "robot" and scenario.prepared.layout.target_spawner is not None
        if self._comes_with_beacon(thing) or has_own:
            gone.append(targets[thing.number or 0])
        self._edit([other for other in self.things if other not in gone], thing)

    def note_drag(self, kind: Kind) -> None:
        """A body was moved in the running simulation."""
        self._dragged = {kind, *self._dragged} if self._was_dragged else {kind}
        self._dragged_in, self._drags_saved = self._picture.playback, False

    def undo(self) -> None:
        self._travel(self._undo, self._redo, "undo")

    def redo(self) -> None:
        self._travel(self._redo, self._undo, "redo")

    def save(self) -> None:
        """After a drag in a run, the file starts with the bodies where they are shown."""
        scenario, remark = self.lane.scenario, ""
        if self._was_dragged:
            scenario = _with_keys(scenario, self._keys_of_screen())
            remark = ", which starts with the bodies where they are now"
        path = _write(scenario, "saved")
        self._saved, self._drags_saved = None, True
        self._notify(f"Saved {path}{remark}")

    def leave_scenario(self) -> str:
        """Before the window closes or opens another: keep unsaved edits in a file. Returns what to tell the user."""
        said = "Bodies were dragged in that run, and their places were not saved."
        said *= self._was_dragged and not self._drags_saved
        if self.is_unsaved:
            try:
                said = f"Your unsaved edits are in {_write(self.lane.scenario, 'unsaved')}"
            except InputError as error:
                print(f"{error}\nYour unsaved edits:\n{scenario_text(self.lane.scenario)}", file=sys.stderr)
                said = "Your unsaved edits could not be written, so they are printed in the terminal."
        self._undo, self._redo, self._saved, self._dragged_in = [], [], None, None
        return said

    @property
    def _was_dragged(self) -> bool:
        return self._picture.playback is self._dragged_in

    def _comes_with_beacon(self, thing: Thing) -> bool:
        is_paired = self.lane.scenario.prepared.layout.graph is not None  # its nodes are a robot and a beacon each
        if is_paired and thing.kind == "target":
            raise InputError("on the rendezvous task each robot has its own beacon. Add or remove the robot.")
        return is_paired and thing.kind == "robot"

    def _keys(self) -> Keys:
        written = as_written(self.lane.scenario)
        return {key: value_at(written, key) for key in KEYS}

    def _keys_of_screen(self) -> Keys:
        """Rounding may push a body into a wall, and a run may have brought two closer than a start may be."""
        scenario, frame = self.lane.scenario, self.lane.history.at(self._picture.playback.step)
        if not scenario.prepared.layout.target_spawner and "target" in self._dragged:
            raise InputError("Targets on routes or tracks cannot start where they were dragged. R undoes the drag.")
        for rounded, spacing in ((True, {}), (False, {}), (False, {"agents.min_spacing": 0})):
            keys = keys_for(things_in(scenario, frame, rounded=rounded), "robot", scenario) | spacing
            try:
                _with_keys(scenario, keys)
            except InputError as error:
                refusal = error
            else:
                return keys
        raise InputError(f"The bodies cannot start where they are now. {refusal}")

    def _edit(self, things: list[Thing], thing: Thing) -> None:
        scenario, kind, alike = self.lane.scenario, thing.kind, of_kind(things, thing.kind)
        self._change(keys_for(things, kind, scenario))
        if thing in alike:
            self.selected = of_kind(self.things, kind)[alike.index(thing)]
        if scenario.agents.spawn.positions is None and self.lane.scenario.agents.spawn.positions:
            self._notify("Bodies now start where they are shown, for every seed.")

    def _change(self, keys: Keys) -> None:
        before = self._keys()
        self._apply(keys)
        if self._keys() != before:
            self._undo.append(before)
            self._redo.clear()

    def _travel(self, source: list[Keys], destination: list[Keys], word: str) -> None:
        if not source:
            return self._notify(f"There is nothing to {word}.")
        before = self._keys()
        self._apply(source[-1])
        source.pop()
        return destination.append(before)

    def _apply(self, keys: Keys) -> None:
        before = self._keys()
        self._show([_with_keys(lane.scenario, keys) for lane in self._picture.playback.lanes])
        self._saved = self._saved or before
        scenario, frame = self.lane.scenario, self.lane.history.frames[0]
        self.things, self.selected = things_in(scenario, frame, rounded=True), None
        if scenario.agents.spawn.positions is None or scenario.targets.spawn.positions is None:
            rounded, self.things = self.things, things_in(scenario, frame, rounded=False)
            with suppress(InputError):  # rounding may push a body into a wall
                _with_keys(scenario, keys_for(rounded, "obstacle", scenario))
                self.things = rounded


def _with_keys(scenario: Scenario, keys: Keys) -> Scenario:
    """A table is removed first, so that it is replaced and not added to."""
    tables = [(key, None) for key, value in keys.items() if isinstance(value, dict)]
    try:
        return resolve(scenario, [*tables, *keys.items()]) if keys else scenario
    except InputError as error:
        raise InputError(_in_plain_words(str(error).replace(f"{scenario.name}: ", ""))) from None


def _in_plain_words(refusal: str) -> str:
    """Whoever edits sees robots and targets, and not keys."""
    for table, noun in (("agents", "robot"), ("targets", "target")):
        refusal = re.sub(rf"{table}\.spawn: position(s?) ", rf"{noun}\1 ", refusal)
    refusal = re.sub(r"inside world\.obstacles\[\d+\]", "inside an obstacle", refusal)
    refusal = refusal.replace(
        "closer than agents.min_spacing. Move them apart, or lower it", "closer than agents.min_spacing"
    )
    return re.sub(r"(, at \(.*?\),) is ", r"\1 would be ", refusal).replace(" Move it to free ground.", "")


def _write(scenario: Scenario, ending: str) -> Path:
    text = scenario_text(scenario)
    with fresh_path(f"{scenario.name}-{ending}", ".toml") as path:
        path.write_text(text, encoding="utf-8")
    return path
