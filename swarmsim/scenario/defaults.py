"""Where the other tasks' defaults differ from tracking's."""

from typing import Any

from swarmsim.scenario.declare import canonical
from swarmsim.scenario.document import Document

TASK_DEFAULTS: dict[str, Document] = {
    "tracking": {},
    "coverage": {
        "steps": 7000,
        "agents": {"count": 3, "spawn": {"on_targets": True}},
        "targets": {"motion": {"kind": "route"}},
        "sensing": {"radius": 20},
        "collisions": {"radius": 10},
        "objective": {"penalty": 100},
    },
    "rendezvous": {
        "steps": 20000,
        "agents": {"count": 10, "spawn": {"point": [0, 0]}},
        "targets": {"spawn": {"box": [[-5, -5], [5, 5]]}, "motion": {"kind": "static"}},
        "sensing": {"radius": 0, "dropout": 0, "noise": {"kind": "gaussian", "sigma": 1, "on": "value"}},
        "collisions": {"radius": 0},
        "objective": {"penalty": 0},
        "controller": {"kind": "gossip-zo-pgd"},
    },
}


def task_of(document: Document) -> str:
    """The document's task, or tracking where it names none that exists."""
    task = canonical(str(document.get("task", "tracking")))
    return task if task in TASK_DEFAULTS else "tracking"


def with_defaults(document: Document) -> Document:
    """The document, filled in with its task's defaults and with those that follow from its own keys."""
    task = task_of(document)
    implied: Document = {}
    positions = _find(document, "agents", "spawn", "positions") or _find(document, "targets", "spawn", "positions")
    if isinstance(positions, list):
        implied["agents"] = {"count": len(positions)}
    footprint = _find(document, "coverage", "footprint")
    if task == "coverage" and isinstance(footprint, int | float) and 0 < footprint < 1e8:
        implied["collisions"] = {"radius": 2 * footprint}  # a violation is two footprints that overlap
    noise = _find(document, "sensing", "noise", "kind")
    if task == "rendezvous" and isinstance(noise, str) and canonical(noise) in ("bias", "adversarial"):
        implied["sensing"] = {"noise": {"kind": noise, "on": "value"}}
    return _filled(document, _filled(implied, TASK_DEFAULTS[task]))


def _find(table: Any, *keys: str) -> Any:
    for key in keys:
        table = table.get(key) if isinstance(table, dict) else None
    return table


def _filled(table: Any, defaults: Document) -> Any:
    if isinstance(table, str) and "kind" in defaults:
        table = {"kind": table}
    if not isinstance(table, dict):
        return table
    if "kind" in table and canonical(str(table["kind"])) != canonical(defaults.get("kind", "")):
        return table
    filled = {**defaults, **table}
    for key, default in defaults.items():
        if key in table and isinstance(default, dict) and key != "spawn":
            filled[key] = _filled(table[key], default)
    return filled
