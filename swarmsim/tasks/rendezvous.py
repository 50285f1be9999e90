from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np

from swarmsim.controllers.consensus import BoxedParameters
from swarmsim.errors import InputError, Problems
from swarmsim.metrics.consensus import ConsensusError, ObjectiveGap, SpectralGap
from swarmsim.metrics.table import Metrics
from swarmsim.numerics.arrays import Floats
from swarmsim.scenario.declare import Point, parameter
from swarmsim.scenario.document import Document, value_at
from swarmsim.scenario.families import canonical
from swarmsim.scenario.schema import Settings
from swarmsim.tasks.interface import ERROR, Curve, Display, Task
from swarmsim.world.layout import Layout
from swarmsim.world.motions.static import Static


class Rendezvous(Task):
    """For the rendezvous task: robots that each read one beacon agree on a point, talking along a network."""

    objective: Literal["centroid", "median"] = parameter(
        "centroid", "The point to agree on: the beacons' centroid, or their geometric median."
    )
    formation_radius: float = parameter(
        0.0, "Robots stand evenly on a circle of this radius around their iterates.", minimum=0
    )
    offsets: list[Point] = parameter([], "Each robot's own offset from its iterate, in place of the circle.")

    metrics = (ConsensusError, ObjectiveGap, SpectralGap)
    tables = ("network",)
    has_estimates = True
    defaults: ClassVar[Document] = {
        "steps": 20000,
        "agents": {"count": 10, "spawn": {"point": [0, 0]}},
        "targets": {"spawn": {"box": [[-5, -5], [5, 5]]}, "motion": {"kind": "static"}},
        "sensing": {"radius": 0, "dropout": 0, "noise": {"kind": "gaussian", "sigma": 1, "on": "value"}},
        "collisions": {"radius": 0},
        "objective": {"penalty": 0},
        "controller": {"kind": "gossip-zo-pgd"},
    }
    crowded: ClassVar[Document] = {"agents.count": 6, "network.link_dropout": 0.2}
    display = Display(
        description="Each robot can read only a noisy distance to its own beacon. By talking along the links, the team "
        "must agree on the point that is best for all the beacons together: the star.",
        premise="Robots must agree on where to meet. Each can measure only its distance to a beacon of its own.",
        legend=("robot", "its iterate", "its beacon", "true optimum", "link", "link transmitting"),
        live=("consensus_error", "objective_gap", "messages", "readings"),
        charts=("consensus_error", "messages"),
        headlines=("final_error", "objective_gap", "messages"),
        outcomes=("final_error", "objective_gap", "settled", "settle_step", "spectral_gap"),
        curves=(
            Curve("error", "step", ERROR, "Consensus error at each step.", log_x=True, log_y=True),
            Curve("communication", "messages", ERROR, "The error against each robot's transmissions.", True, True),
        ),
        trade_off=("final_error", "readings", "bits_sent"),
        sweep=("final_error", "messages"),
        mark_size=1.5,
        trail_share=1 / 6,
        is_race=False,
    )

    @classmethod
    def implied_by(cls, document: Document) -> Document:
        noise = value_at(document, "sensing.noise.kind")
        if isinstance(noise, str) and canonical(noise) in ("bias", "adversarial"):
            return {"sensing": {"noise": {"kind": noise, "on": "value"}}}
        return {}

    def idle_keys(self) -> dict[str, str]:
        idle = {"radio.range": "the network decides who hears"}
        return idle | {"formation_radius": "`offsets` are given"} if self.offsets else idle

    def conflicts(self, settings: Settings) -> Iterator[str]:
        if not isinstance(settings.targets.motion, Static):
            yield 'targets.motion.kind: the beacons of the rendezvous task do not move. Set it to "static".'
        yield from self.one_target_each(settings, "beacon")
        if settings.objective.standoff:
            yield "objective.standoff: on the rendezvous task robots meet. Use rendezvous.formation_radius."
        if settings.sensing.target_radius:
            yield "sensing.target_radius: on the rendezvous task a robot always reads its beacon. Remove the key."

    def start_layout(self, layout: Layout, settings: Settings) -> None:
        problems, layout.squared_objective = Problems(), self.objective == "centroid"
        with problems.gather("network"):
            layout.graph = settings.network.graph(layout.count)
        with problems.gather("rendezvous"):
            layout.formation = self._formation(layout.count)
        problems.raise_any()

    def finish_layout(self, layout: Layout, settings: Settings) -> None:
        if isinstance(settings.controller, BoxedParameters) and layout.target_spawner:
            (low, high), beacons = settings.controller.box, layout.target_spawner.bounds()
            if (beacons < low).any() or (beacons > high).any():
                layout.warnings.append(
                    "beacons lie outside controller.box, so the optimum may be out of reach. Enlarge the box."
                )

    def landmarks(self, metrics: Metrics) -> Floats:
        error = metrics.by_name[ConsensusError.name]
        assert isinstance(error, ConsensusError)
        return error.optimum[:1].copy()

    def _formation(self, count: int) -> Floats:
        if not self.offsets:
            angle = 2 * np.pi * np.arange(count) / count
            return self.formation_radius * np.column_stack((np.cos(angle), np.sin(angle)))
        if len(self.offsets) != count:
            raise InputError(f"has {len(self.offsets)} offsets, but agents.count is {count}. Make them agree.")
        return np.array(self.offsets, dtype=float)
