"""The true state of a batch of runs. Row `run * count + i` of an array is agent `i` of that run."""

import math
from collections.abc import Sequence

import numpy as np

from swarmsim.geometry.nearness import nearest
from swarmsim.geometry.neighbours import NO_PAIRS, NeighbourSearch, Pairs
from swarmsim.numerics.arrays import Bools, Floats, Ints
from swarmsim.numerics.kernel import lean_kernel
from swarmsim.numerics.randomness import Random
from swarmsim.numerics.vectors import scale, shortened, unit
from swarmsim.scenario.schema import Settings
from swarmsim.world.assignment import Assignment
from swarmsim.world.bodies import Bodies, failing_steps
from swarmsim.world.capture import Captures
from swarmsim.world.collisions import Encounters
from swarmsim.world.dynamics import Unicycle
from swarmsim.world.events import CAPTURE, CONTACT, FAILURE, WALL, EventLog
from swarmsim.world.layout import Layout
from swarmsim.world.solid import SolidBodies
from swarmsim.world.targets import Targets


class Totals:
    """Sums over each run's agents and steps so far. Each is a row of `table`, in the order of `NAMES`."""

    NAMES = ("collisions", "contacts", "obstacle_hits", "readings", "messages", "bits_sent")

    def __init__(self, runs: int) -> None:
        self.table: Floats = np.zeros((len(self.NAMES), runs))
        self._name_rows()
        self.travel, self.estimate_errors = np.zeros(runs), np.zeros(runs)
        self.estimates = np.zeros(runs)
        """Of where targets are, in the second half of the run."""
        self.estimates_asked = np.zeros(runs)
        """How many of those a run could have offered."""

    def _name_rows(self) -> None:
        self.collisions, self.contacts, self.obstacle_hits, self.readings, self.messages, self.bits_sent = self.table

    def __setstate__(self, state: dict[str, object]) -> None:
        """The copy of a view is no view of the copy."""
        vars(self).update(state)
        self._name_rows()


class World:
    """Agents, targets and who is near whom. Arrays are replaced, never changed in place, so a snapshot is free."""

    def __init__(self, settings: Settings, layout: Layout, seeds: Sequence[int]) -> None:
        self.settings, self.layout = settings, layout
        self.count, self.runs = settings.agents.count, len(seeds)
        self.rows: Ints = np.arange(self.runs * self.count)
        self.run_of: Ints = self.rows // self.count
        self.step = 0
        self.walls = layout.terrain.walls if layout.terrain else None
        self.totals = Totals(self.runs)
        self.longest_move, self._speed = np.zeros(self.runs), np.empty(len(self.rows))
        self.probed: Floats = np.zeros(len(self.rows))
        """The square of each agent's longest probe."""
        self.alive: Bools | None = None
        """Which agents have not failed, or None while that is all of them."""
        self._failing = failing_steps(settings)
        self.events: EventLog | None = None
        self.new_contacts: tuple[Ints, Ints] | None = None
        """The pairs whose contacts began in the last step, if any did."""
        self._was_blocked = np.zeros(len(self.rows), bool)

        self._random = Random.for_agents(seeds, self.count, "world")
        self._now: Random | None = None
        self.assignment = Assignment(settings, self.runs)
        self.targets = targets = Targets(
            layout, Random.for_agents(seeds, settings.target_count, "targets"), self.runs, settings.dt
        )
        targets.position = settings.targets.motion.place(targets)
        targets.velocity = np.zeros_like(targets.position)
        spawner = layout.agent_spawner
        self.position = spawner.place(self._random, self.runs) if spawner else self.goals.copy()
        self.formation = None if layout.formation is None else np.tile(layout.formation, (self.runs, 1))
        if self.formation is not None:
            self.position = self.position + (
                self.walls.slide(self.position, self.formation, layout.radius)[0] if self.walls else self.formation
            )
        self.network = layout.graph.links(self.runs) if layout.graph else None
        self._fail()
        self._show_agents()
        settings.targets.motion.start(targets)
        radius = settings.targets.capture_radius
        self.captures = Captures(radius, targets) if radius else None
        self.start = self.position
        self.bodies = Bodies(settings, self._random, self.runs)
        settings.agents.dynamics.start(self.bodies)
        if settings.agents.headings is not None and self.bodies.heading is not None:
            self.bodies.heading = np.resize(np.array(settings.agents.headings, float), len(self.rows))
        self.velocity = self.bodies.last_move
        """The agents' last moves."""
        self.unseen: Floats | None = None
        """The part of each agent's displacement that odometry has missed, by slip or by a current."""

        self._search, self._radio_search = NeighbourSearch(self.count), NeighbourSearch(self.count)
        self.find_neighbours()
        self.encounters = Encounters(self.near, self.reach, settings.collisions.radius, self.run_of, self.runs)
        self.totals.contacts += self.encounters.start_contacts
        self.solid = SolidBodies(settings, self.run_of, self.near) if settings.collisions.solid else None
        self.acted_on = self.ranged, self.detected
        """The pairs as they were when the last moves were chosen."""

    def log_events(self, seeds: Sequence[int]) -> EventLog:
        """Start to keep events, before the first step."""
        self.events = EventLog(np.array(seeds), self.count)
        self._note(CONTACT, 0, *self.encounters.start_pairs)
        if self.alive is not None:
            self._note(FAILURE, 0, np.flatnonzero(~self.alive))
        if self.captures:
            self._note_captures(0, self.captures.caught)
        return self.events

    def _note(self, kind: int, step: int, agent: Ints, other: Ints | None = None) -> None:
        if self.events and len(agent):
            other = np.full(len(agent), -1) if other is None else other
            if self.captures:  # a run that is over has no more, however long its batch goes on
                in_time = step <= self.captures.last_step[self.run_of[agent]]
                agent, other = agent[in_time], other[in_time]
            self.events.note(kind, step, agent, other)

    def _note_captures(self, step: int, fresh: Bools) -> None:
        assert self.captures
        rows = np.flatnonzero(fresh)
        self._note(CAPTURE, step, self.captures.captor[rows], rows % self.layout.target_count)

    @property
    def random(self) -> Random:
        """The world's numbers for this step."""
        self._now = self._now or self._random.at(self.step)
        return self._now

    @property
    def felt(self) -> Floats:
        """Where perfect odometry would put the agents."""
        return self.position if self.unseen is None else self.position - self.unseen

    @property
    def goals(self) -> Floats:
        """Where each agent's own target is."""
        return self.assignment.of_own(self.targets.position)

    def chases(self) -> tuple[Floats, Floats]:
        """The ends of the distances by which the team is judged.

        They are each live agent and its target or, under free assignment, each target and its nearest live agent.
        """
        if self.alive is None and not self.assignment.is_free:
            return self.position, self.assignment.of_own(self.targets.position)
        agents = self.of_live(self.position)
        if not (self.assignment.is_free and len(agents)):
            return agents, self.of_live(self.goals)
        return agents.take(nearest(self.targets.position, agents, self.runs), axis=0), self.targets.position

    def judged_chases(self) -> Bools | None:
        """Which of those count, or None if all do. A target counts up to the step that captures it."""
        if not self.captures:
            return None
        if self.assignment.is_free and (self.alive is None or self.alive.any()):
            return self.captures.judged
        own = self.captures.judged[self.assignment.row]
        return own if self.alive is None else own[self.alive]

    def tick(self) -> None:
        self.step += 1
        self._now = None
        if self._failing:
            self._fail()

    def _fail(self) -> None:
        if self.step in self._failing:
            survives = ~np.isin(self.rows % self.count, self._failing[self.step])
            self.alive = survives if self.alive is None else self.alive & survives
            self._note(FAILURE, self.step, np.flatnonzero(~survives))

    def of_live(self, rows: Floats) -> Floats:
        """The rows of the agents that have not failed. Every run has the same number of them."""
        return rows if self.alive is None else rows[self.alive]

    def find_neighbours(self) -> None:
        """Sets four lists of pairs, each a part of the one before.

        `near` are within `reach`, the larger radius; `visible` are not hidden by a wall; `ranged` have their turn to be
        measured; and `detected` are within the sensing radius and not dropped.
        """
        sensing = self.settings.sensing
        self.reach = reach = max(sensing.radius, self.settings.collisions.radius)
        self.near = self._search.within(self.position, reach) if reach > 0 else NO_PAIRS
        self.visible = self.ranged = self.detected = self.near
        if not len(self.near.agent):
            return
        self.visible = self.ranged = tried = self._in_sight(self.near) if self.walls else self.near
        if self.takes_turns:
            tries = self.measuring(tried.agent, self.links(tried.agent, tried.other), "neighbour")
            self.ranged = tried = tried.select(np.flatnonzero(tries))
        agent, other, draws = tried.agent.copy(), tried.other.copy(), self.random.pairs(*tried[:2]).uniform("dropout")
        kept = _detect(agent, other, tried.distance, sensing.radius, draws, sensing.dropout)
        self.detected = Pairs(agent[:kept], other[:kept], draws[:kept]) if kept else NO_PAIRS

    @property
    def takes_turns(self) -> bool:
        """Whether some links go unmeasured at a step, because of a period or a failure."""
        return self.alive is not None or (self.settings.sensing.period or 0) > self.settings.dt

    def links(self, agent: Ints, other: Ints) -> Random:
        """Numbers for each pair of agents that are the same both ways, and at every step."""
        return self._random.pairs(np.minimum(agent, other), np.maximum(agent, other))

    def measuring(self, agent: Ints, links: Random, of: str) -> Bools:
        """Whether each agent is alive and it is its link's turn: once in each period, at a moment of its own."""
        turns = self.turns(links, len(agent), of)
        return turns if self.alive is None else turns & self.alive[agent]

    def turns(self, links: Random, count: int, of: str) -> Bools:
        rate = self.settings.dt / (self.settings.sensing.period or self.settings.dt)
        if rate >= 1:
            return np.ones(count, bool)
        phase = links.uniform(f"{of} phase")
        return np.floor(self.step * rate + phase) > np.floor((self.step - 1) * rate + phase)

    @property
    def iterates(self) -> Floats:
        """The agents' positions, less any formation offsets. Targets are ranged from there."""
        return self.position if self.formation is None else self.position - self.formation

    def in_earshot(self) -> Pairs:
        """The pairs of live agents that are within the radio's range, and not hidden from each other."""
        reach, pairs = self.settings.radio_range, self.visible
        if reach > self.reach:
            pairs = self._in_sight(self._radio_search.within(self.position, reach))
        close = pairs.distance < reach
        if self.alive is not None:
            close &= self.alive[pairs.agent] & self.alive[pairs.other]
        return pairs.select(np.flatnonzero(close))

    def _in_sight(self, pairs: Pairs) -> Pairs:
        if not (self.walls and self.settings.sensing.line_of_sight):
            return pairs
        # Always traced from the lower row, so that both directions agree.
        ends = np.minimum(pairs.agent, pairs.other), np.maximum(pairs.agent, pairs.other)
        return pairs.select(np.flatnonzero(~self.walls.obstructed(*(self.position.take(end, axis=0) for end in ends))))

    def count_collisions(self) -> None:
        self.encounters.count_collisions(self.step, self.near, self.settings.collisions, self.totals.collisions)

    def count_contacts(self, before: Floats) -> None:
        """Along the moves from `before`, once `find_neighbours` has seen where they ended."""
        self.new_contacts = touches = None
        if self.reach:
            radius, counts = self.settings.collisions.radius, self.totals.contacts
            if self.solid and 0 < radius <= self.solid.width:  # bodies that press on each other enter it over and over
                touches = self.solid.count_contacts(counts)
                radius = 0.0
            entries = self.encounters.follow_moves(before, self.position, self._search, radius, counts)
            self.new_contacts = touches or entries
            if self.new_contacts:
                self._note(CONTACT, self.step, *self.new_contacts)

    def move_agents(self, commands: Floats) -> None:
        """Apply the speed limit, the dynamics and the walls, and move. A unicycle takes speeds and turn rates."""
        self.acted_on = self.ranged, self.detected
        agents, bodies = self.settings.agents, self.bodies
        if self.alive is not None:
            commands = scale(commands, self.alive.astype(float))
        if agents.max_speed and not isinstance(agents.dynamics, Unicycle):
            commands = shortened(commands, bodies.longest_move)
        heading = bodies.heading
        moves = driven = agents.dynamics.move(bodies, commands)
        if (drift := bodies.unseen_move) is not None:
            moves = moves + drift
        if self.captures and self.captures.over.any():  # such a run stands still, however long its batch goes on
            over = self.captures.over[self.run_of]
            moves = np.where(over[:, None], 0.0, moves)
            if heading is not None and bodies.heading is not None:
                bodies.heading = np.where(over, heading, bodies.heading)
        if self.walls or self.solid:
            moves = self._allowed(moves)
        before, self.position, self.velocity = self.position, np.empty(moves.shape), moves.copy()
        bodies.driven, bodies.last_move = driven, self.velocity if drift is None else _own_part(driven, drift, moves)
        if bodies.slips or drift is not None:
            missed = moves - (driven if bodies.slips else bodies.last_move)
            self.unseen = missed if self.unseen is None else self.unseen + missed
        _advance(before, moves, self.position, self._speed, self.totals.travel, self.longest_move)

    def _allowed(self, moves: Floats) -> Floats:
        """Walls leave the straight line to a move's end clear, so a body that another stops on it is clear too."""
        if self.walls:
            moves, hit = self.walls.slide(
                self.position, moves, self.layout.radius, self.settings.agents.dynamics.slides
            )
            if hit.any():
                self.totals.obstacle_hits += np.bincount(self.run_of[hit], minlength=self.runs)
                self._note(WALL, self.step + 1, np.flatnonzero(hit & ~self._was_blocked))
            self._was_blocked = hit
        return self.solid.stopped(self.position, moves, self.near, self.reach) if self.solid else moves

    def move_targets(self, agents_before: Floats, by_hand: tuple[Ints, Floats] | None = None) -> None:
        """`by_hand` has the rows and the moves of any that do not follow their motion."""
        targets, before = self.targets, self.targets.position
        targets.step = self.step
        self._show_agents()
        self.settings.targets.motion.advance(targets)
        if by_hand:
            targets.overrule(before, *by_hand)
        if self.captures:
            self.captures.follow_moves(targets, agents_before, before, self.step + 1)
            self._note_captures(self.step + 1, self.captures.caught & self.captures.judged)

    def _show_agents(self) -> None:
        targets = self.targets
        targets.agents, targets.alive = self.position, self.alive
        targets.pursuers = self.assignment.pursuers(targets.position, self.position, self.alive)

    def drag(self, row: int, point: Floats, *, target: bool) -> None:
        """Pull an agent or a target towards a point, as far as the walls allow."""
        here = (self.targets.position if target else self.position)[row : row + 1]
        radius = 0.0 if target else self.layout.radius
        point = (here + self.walls.slide(here, point - here, radius)[0])[0] if self.walls else point
        if target:
            self.targets.drag(row, point)
        else:
            self.position = self.position.copy()
            self.position[row] = point
            self.find_neighbours()


def _own_part(driven: Floats, drift: Floats, allowed: Floats) -> Floats:
    """What is left of the motors' moves. They lose what was blocked, but only as far as they drove that way."""
    blocked = driven + drift - allowed
    way = unit(blocked)
    return driven - scale(way, np.clip((driven * way).sum(axis=1), 0, (blocked * way).sum(axis=1)))


@lean_kernel
def _detect(agent: Ints, other: Ints, distance: Floats, radius: float, draws: Floats, dropout: float) -> int:
    """Moves the pairs that are detected to the front, with their distances in place of the draws."""
    kept = 0
    for k in range(len(agent)):
        is_detected = (distance[k] < radius) & (draws[k] >= dropout)
        agent[kept], other[kept], draws[kept] = agent[k], other[k], distance[k]
        kept += is_detected
    return kept


@lean_kernel
def _advance(position: Floats, moves: Floats, moved: Floats, speed: Floats, travel: Floats, longest: Floats) -> None:
    assert 2 == position.shape[1] == moves.shape[1] == moved.shape[1]
    count = len(moves) // len(travel)
    for row in range(len(moves)):
        x, y = moves[row, 0], moves[row, 1]
        moved[row, 0], moved[row, 1], speed[row] = position[row, 0] + x, position[row, 1] + y, math.sqrt(x * x + y * y)
    for run in range(len(travel)):
        total, top = 0.0, longest[run]
        for length in speed[run * count : (run + 1) * count]:
            total, top = total + length, max(top, length)
        travel[run], longest[run] = travel[run] + total, top
