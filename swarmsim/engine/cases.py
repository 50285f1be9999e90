"""One scenario under several sets of overrides: the cells of a study, or controllers side by side."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from swarmsim.engine.loading import Source, resolve
from swarmsim.engine.scenario import Scenario
from swarmsim.engine.warnings import warn_about
from swarmsim.errors import InputError
from swarmsim.progress import working_on
from swarmsim.scenario.overrides import Override, anchor_overrides, flattened
from swarmsim.scenario.validation import unknown_key


class Case(NamedTuple):
    """Overrides in three parts, applied as one list. `before` and `after` are shared with other cases."""

    name: str
    before: list[Override]
    own: list[Override]
    after: list[Override]


def load_each(source: Source, kinds: Sequence[str | type], overrides: list[Override]) -> list[Scenario]:
    """The scenario with each controller in turn."""
    shared = anchor_overrides(overrides, Path())
    cases = [
        Case(getattr(kind, "__name__", str(kind)), shared, anchor_overrides({"controller.kind": kind}, Path()), [])
        for kind in kinds
    ]
    scenarios = resolve_cases(source, cases)
    warn_about(scenarios)
    return scenarios


def resolve_cases(
    source: Source, cases: Sequence[Case], may_run: Callable[[Path], bool] = lambda path: True
) -> list[Scenario]:
    """A shared key that some cases' controllers lack is skipped for those. One that all lack is an error."""
    scenarios: list[Scenario] = []
    failures: dict[str, list[str]] = {}
    skipped: list[dict[str, str]] = []
    with working_on(f"Loading {len(cases):,} scenario{'s' * (len(cases) != 1)}", len(cases)) as advance:
        for case in cases:
            skipped.append({})
            try:
                scenarios.append(_resolve_case(source, case, may_run, skipped[-1]))
            except InputError as error:
                for problem in error.problems:
                    failures.setdefault(problem, []).append(case.name)
            advance(1)
    problems = [problem for key, problem in skipped[0].items() if all(key in other for other in skipped)]
    for problem, names in failures.items():
        others = f" and {len(names) - 1} more" if len(names) > 1 else ""
        problems.append(problem if len(names) == len(cases) else f"{names[0]}{others}: {problem}")
    if problems:
        raise InputError(*problems)
    return scenarios


def _resolve_case(source: Source, case: Case, may_run: Callable[[Path], bool], skipped: dict[str, str]) -> Scenario:
    """Adds to `skipped` each shared key that the controller lacks, with what would be wrong about it."""
    before, after = flattened(case.before), flattened(case.after)
    while True:
        kept_before, kept_after = ([change for change in part if change[0] not in skipped] for part in (before, after))
        try:
            return resolve(source, [*kept_before, *case.own, *kept_after], may_run=may_run)
        except InputError as error:
            lacked = {
                key: problem
                for key, _ in (*kept_before, *kept_after)
                for problem in error.problems
                if (unknown := unknown_key(problem))
                and unknown.startswith("controller.")
                and f"{key}.".startswith(f"{unknown}.")
            }
            if not lacked:
                raise
            skipped |= lacked
