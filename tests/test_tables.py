"""The tables that the commands print and write say what the runs found."""

import re

import pytest

import swarmsim
from tests.support import read_csv


def test_the_printed_table_has_each_mean_and_then_its_interval(cli):
    found = swarmsim.run(swarmsim.load("tracking", {"steps": 5}), 4).summary["metrics"]["final_error"]
    [line] = (
        line for line in cli("run tracking --set steps=5 --runs 4 --all").out.splitlines() if "final_error" in line
    )
    printed = [float(number.replace(",", "")) for number in re.findall(r"\d[\d,.]*", line)]
    assert printed[:3] == pytest.approx([found["mean"], found["low"], found["high"]], rel=1e-3)


@pytest.mark.parametrize(("limit", "unfair"), [(1.02, False), (1.2, True)])
def test_a_comparison_is_called_unfair_once_speeds_differ_by_a_twentieth(cli, limit, unfair):
    # The federated method moves exactly 1, and momentum carries SGDm to the limit.
    printed = cli(f"run tracking --set steps=20 --set agents.max_speed={limit} --compare sgdm,fed-ef-zo-sgd").out
    assert ("different speeds" in printed) == unfair


def test_a_studys_steps_are_labelled_with_their_cell(cli, here):
    study = 'runs = 2\nset = { steps = 2 }\nvariants = { a = {} }\nsweep = { "controller.step_size" = [1, 3] }'
    (here / "s.toml").write_text(study, encoding="utf-8")
    cli("batch s.toml --out o --workers 1 --no-report")
    rows = read_csv("o/steps.csv")
    labels = [(row["variant"], row["controller.step_size"], row["step"]) for row in rows]
    assert labels == [("a", size, step) for size in "13" for step in "012"]
    alone = swarmsim.run(swarmsim.load("tracking", {"steps": 2, "controller.step_size": 3}), 2)
    assert [float(row["tracking_error"]) for row in rows[3:]] == pytest.approx(alone.steps["tracking_error"])
