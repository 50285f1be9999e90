"""The things that each agent remembers, as a sparse table of tracks."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from swarmsim import limits
from swarmsim.estimation import cycle, ekf, mixture
from swarmsim.estimation.model import Model, records
from swarmsim.numerics.arrays import Bools, Floats, Ints, Records
from swarmsim.numerics.kernel import lean_kernel

_NO_NUMBERS, _NO_VECTORS = np.empty(0), np.empty((0, 2))
_WORDS = cycle.TRACK.itemsize // 8
_ROW = np.dtype([("words", np.int64, _WORDS)])
_SPARE_ROWS = 256


class Hypotheses(NamedTuple):
    """Where things may be, a row a guess, in order of agent and then thing. A thing's likeliest comes first."""

    agent: Ints
    thing: Ints
    weight: Floats
    """A thing's weights add up to one."""
    position: Floats
    """From the agent, along the axes of its odometry."""
    velocity: Floats
    distance_spread: Floats
    """The standard deviation along the line of sight. A thing's likeliest guess allows for the others too."""
    bearing_spread: Floats
    """The same across it, in radians."""


def selected(hypotheses: Hypotheses, rows: Ints | Bools) -> Hypotheses:
    return Hypotheses._make(column[rows] for column in hypotheses)


class Sightings(NamedTuple):
    """A range to each thing in view, in order of agent and then thing.

    From probes at plus and minus an offset, there is also that offset's part along the line of sight: the slope.
    """

    agent: Ints
    thing: Ints
    ranges: Floats
    slopes: Floats = _NO_NUMBERS
    offsets: Floats = _NO_VECTORS

    def select(self, rows: Bools) -> "Sightings":
        probed = (self.slopes[rows], self.offsets.compress(rows, axis=0)) if len(self.slopes) else ()
        return Sightings(self.agent[rows], self.thing[rows], self.ranges[rows], *probed)


class Tracker:
    """Range-only tracking of many things by many agents, each from its own ranges and odometry.

    >>> tracker, here = Tracker(Model(sigma=0.01)), np.zeros(2)
    >>> for move in [(0.1, 0)] * 20 + [(0, 0.1)] * 20:
    ...     here += move
    ...     tracker.update([move], agent=[0], thing=[7], ranges=[math.dist(here, (5, -1))])
    >>> (here + tracker.likeliest().position).round(1).tolist()
    [[5.0, -1.0]]
    """

    def __init__(self, model: Model, memory: float = math.inf) -> None:
        """A thing is forgotten when it has gone unseen for more than `memory` updates."""
        if not (model.sigma > 0 and model.multipath_time > 0 and all(0 <= size < math.inf for size in model)):
            raise ValueError(f"a model needs a sigma above zero, and no negative or infinite number: {model}")
        self.model, self.memory = Model(*map(float, model)), memory
        self.models = records(self.model, 0)
        """A row an agent, with the noise that it has learnt."""
        self.frame_spread = math.nan
        """For things that report their moves: how well their frames are aligned with the agent's, in radians."""
        self.tracks: Records = np.empty(0, cycle.TRACK)
        states = 8 if model.heading_bias or model.scale else 6 if model.link_bias or model.multipath else 4
        self.guesses: Records = np.empty(0, ekf.hypothesis_type(states))
        """The pool of hypotheses. Each track says which rows are its own, and the others mean nothing."""
        self._used, self._most_used = np.zeros(1, np.int64), 0
        self._work, self._stated = np.empty((2, states)), self.model

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"guesses": self.guesses[: self._used[0]]}

    @classmethod
    def of_agents(cls, model: Model, agents: int, frame_spread: float = math.nan, *, learns: bool = True) -> Self:
        """For a caller that fills in each agent's row of `models`, and steps it with `admit` and `advance`."""
        tracker = cls(model if learns else model._replace(trust=1e18))
        tracker.models, tracker.frame_spread = records(tracker.model, agents), frame_spread
        return tracker

    def update(self, moved: ArrayLike, agent: ArrayLike, thing: ArrayLike, ranges: ArrayLike, dt: float = 1.0) -> None:
        """A time `dt` has passed, each agent has `moved` by its row, and `agent[k]` has ranged `thing[k]`.

        Things are told apart by whole numbers. There may be no ranges at all, but not two of one link.
        """
        moved, ranges = np.array(moved, float), np.array(ranges, float)
        agent, thing = np.array(agent, np.int64), np.array(thing, np.int64)
        if moved.shape[1:] != (2,) or ranges.ndim != 1 or not agent.shape == thing.shape == ranges.shape:
            raise ValueError("give `moved` a row of two for each agent, and an agent and a thing for each range")
        if not (np.isfinite(moved).all() and np.isfinite(ranges).all() and 0 <= dt < math.inf):
            raise ValueError("moves, ranges and dt must be finite, and dt not negative. Leave a missing range out")
        if agent.min(initial=0) < 0 or max(agent.max(initial=0), self.tracks["agent"].max(initial=0)) >= len(moved):
            raise ValueError(f"`moved` has {len(moved)} rows, so agents must be numbered from 0 to {len(moved) - 1}")
        order = np.lexsort((thing, agent))
        agent, thing = agent[order], thing[order]
        if ((agent[1:] == agent[:-1]) & (thing[1:] == thing[:-1])).any():
            raise ValueError("an agent has two ranges to one thing. Give the second in another update, with dt=0")
        if self.model is not self._stated:
            self.models, self._stated = self.models[:0], self.model
        if len(moved) > len(self.models):
            self.models = np.concatenate((self.models, records(self.model, len(moved) - len(self.models))))
        sighting, _ = self.admit(agent, thing, np.full(len(moved), float(self.memory)), 1.0)
        self.advance(moved, float(dt), sighting, Sightings(agent, thing, ranges[order]))

    def hypotheses(self) -> Hypotheses:
        """Every guess about every thing that is remembered."""
        counts = self.tracks["count"]
        tracks = self.tracks.repeat(counts)
        rank = np.arange(len(tracks)) - (np.cumsum(counts) - counts).repeat(counts)
        return self._described(tracks, np.where(rank == 0, tracks["best"], rank - (rank <= tracks["best"])))

    def likeliest(self) -> Hypotheses:
        """The best guess about each."""
        tracks = self.tracks[self.tracks["count"] > 0]
        return self._described(tracks, tracks["best"])

    def admit(self, agent: Ints, thing: Ints, memory: Floats, dt: float) -> tuple[Ints, Ints]:
        """Age the tracks, forget those unseen for longer than their agent's `memory`, and add those that are new.

        Returns, for each track, its row among these and its row before; or −1.
        """
        most = len(self.tracks) + len(agent)
        tracks, rows = np.empty(most, cycle.TRACK), np.empty((2, most), np.int64)
        kept = _match(self.tracks, tracks, self.tracks.view(_ROW), tracks.view(_ROW), agent, thing, memory, dt, rows)
        if kept > limits.TRACKS:
            raise MemoryError(
                f"more than {limits.TRACKS:,} neighbours to remember. "
                "Spread the agents out, or lower agents.count or sensing.radius."
            )
        self.tracks = tracks[:kept]
        return rows[0, :kept], rows[1, :kept]

    def advance(
        self, moved: Floats, dt: float, sighting: Ints, seen: Sightings, reported: Floats = _NO_VECTORS
    ) -> None:
        """`sighting` has each track's row of `seen`, or −1, and `reported` the move that its thing says it has made."""
        most = mixture.BEARINGS if math.isnan(self.frame_spread) else mixture.FRAMES**2
        self._make_room(len(seen.ranges) * most)
        known, readings = (self.tracks, self.guesses, self._used, self.models), seen[2:]
        cycle.advance(*known, moved, reported, dt, sighting, *readings, self.frame_spread, self._work)

    def guesses_of(self, track: int) -> Records:
        first, count = self.tracks[track]["first"], self.tracks[track]["count"]
        return self.guesses[first : first + count]

    def _make_room(self, rows: int) -> None:
        """For so many more. Tracks that were forgotten or began again leave gaps, which are closed now and then."""
        if self._used[0] + rows <= len(self.guesses) and self._used[0] <= self._most_used:
            return
        counts, old = self.tracks["count"], self.tracks["first"]
        sizes = np.where(counts > 0, np.maximum(counts, mixture.BEARINGS), 0)
        first, unstarted = np.cumsum(sizes) - sizes, np.count_nonzero(counts == 0) * mixture.BEARINGS
        self._used[0], self._most_used = sizes.sum(), (sizes.sum() + unstarted) * 3 // 2 + _SPARE_ROWS
        pool = np.zeros(self._most_used + rows + rows // 4, self.guesses.dtype)  # only what is used is ever touched
        for rank in range(counts.max(initial=0)):  # a part at a time, so that no third copy is held
            pool.put(first[counts > rank] + rank, self.guesses.take(old[counts > rank] + rank))
        self.guesses, self.tracks["first"] = pool, first

    def find(self, agent: Ints, thing: Ints) -> Ints:
        """The track of each of these, or −1. They are in order of agent."""
        found = np.empty(len(agent), np.int64)
        _find(self.tracks, agent, thing, found)
        return found

    def take_remote_ranges(self, track: Ints, points: Floats, ages: Floats, ranges: Floats, variances: Floats) -> None:
        """Ranges that others measured from these points, which are given from each track's agent."""
        cycle.take_remote_ranges(
            self.tracks, self.guesses, self.models, track, points, ages, ranges, variances, self._work
        )

    def place(self, track: Ints, places: Floats, spreads: Floats, frame_spread: float = math.nan) -> None:
        """Start these tracks from where their things are known to be."""
        self._make_room(len(track) * mixture.BEARINGS)
        cycle.place(self.tracks, self.guesses, self._used, self.models, track, places, spreads, frame_spread)

    def _described(self, tracks: Records, rank: Ints) -> Hypotheses:
        h, is_best = self.guesses.take(tracks["first"] + rank), rank == tracks["best"]
        x, ahead, aside = h["x"], np.column_stack((h["cos"], h["sin"])), np.column_stack((-h["sin"], h["cos"]))
        velocity = (ahead * x[:, [ekf.RADIAL]] + aside * x[:, [ekf.TANGENTIAL]]) * math.isnan(self.frame_spread)
        along, across = (
            np.maximum(np.where(is_best, tracks[name], h["P"][:, state, state]), 0)
            for name, state in (("range_variance", ekf.RANGE), ("bearing_variance", ekf.BEARING))
        )
        speed, blur = (self.models[name][tracks["agent"]] for name in ("speed", "blur"))
        stray = (speed * (tracks["owed"] + blur)) ** 2  # the thing's move in the time not yet carried through
        along, across = along + stray, across + stray / np.maximum(x[:, ekf.RANGE] ** 2, 1e-300)
        # The ends of a wide arc lie nearer than its middle: r (1 − cos δ) has the mean square ¾ r² σ⁴.
        along = along + is_best * x[:, ekf.RANGE] ** 2 * 0.75 * np.minimum(across, math.sqrt(2)) ** 2
        position = ahead * x[:, [ekf.RANGE]] - np.column_stack((tracks["owed_x"], tracks["owed_y"]))
        return Hypotheses(
            tracks["agent"], tracks["thing"], h["weight"], position, velocity, np.sqrt(along), np.sqrt(across)
        )


@lean_kernel
def _match(
    old: Records,
    new: Records,
    old_rows: Records,
    new_rows: Records,
    agent: Ints,
    thing: Ints,
    memory: Floats,
    dt: float,
    rows: Ints,
) -> int:
    """A merge of two sorted lists. Tracks are copied as words, since Numba copies records slowly."""
    known = seen = kept = 0
    while known < len(old) or seen < len(agent):
        is_known, is_seen = known < len(old), seen < len(agent)
        if is_known and is_seen:  # whichever comes first, or both if they are the same
            same = old[known].agent == agent[seen]
            first, second = (old[known].thing, thing[seen]) if same else (old[known].agent, agent[seen])
            is_known, is_seen = first <= second, second <= first
        words = new_rows[kept].words
        if is_known:
            for word in range(_WORDS):
                words[word] = old_rows[known].words[word]
        else:
            for word in range(_WORDS):
                words[word] = 0
        track = new[kept]
        rows[0, kept], rows[1, kept] = seen if is_seen else -1, known if is_known else -1
        track.unseen += dt
        if is_seen:
            track.agent, track.thing, track.unseen = agent[seen], thing[seen], 0.0
        known, seen, kept = known + is_known, seen + is_seen, kept + (track.unseen <= memory[track.agent])
    return kept


@lean_kernel
def _find(tracks: Records, agent: Ints, thing: Ints, found: Ints) -> None:
    first = 0
    for k in range(len(agent)):
        while first < len(tracks) and tracks[first].agent < agent[k]:
            first += 1
        row = first
        while row < len(tracks) and tracks[row].agent == agent[k] and tracks[row].thing < thing[k]:
            row += 1
        is_there = row < len(tracks) and tracks[row].agent == agent[k] and tracks[row].thing == thing[k]
        found[k] = row if is_there else -1
