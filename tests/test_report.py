"""What the report's page says of a study whose outcome is known."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from swarmsim.results.formatting import format_number
from tests.support import read_csv

# Every agent moves `pace` along x, towards its target. With `fickle`, the last two of four runs go the other way.
CONTROLLER = """
import numpy as np
import swarmsim

class Walk(swarmsim.Controller):
    class Parameters(swarmsim.Parameters):
        pace: float = swarmsim.parameter(0.0, "The move along x.")
        fickle: bool = swarmsim.parameter(False, "Whether half of the runs go backwards.")

    def step(self, sensors):
        moves = np.tile([self.params.pace, 0.0], (self.team.size, 1))
        moves[self.team.size // 2 :] *= -1 if self.params.fickle else 1
        return moves
"""
STUDY = """
runs = 4
baseline = "still"
set = { steps = 3, "controller.kind" = "walk.py:Walk" }
[variants]
nearer = { "controller.pace" = 1 }
still = {}
further = { "controller.pace" = -1 }
fickle = { "controller.pace" = 1, "controller.fickle" = true }
"""


def cells_of(row):
    return re.findall(r"<t[hd][ >].*?</t[hd]>", row, re.DOTALL)


def words_of(cell):
    return re.sub(r"<.*?>", " ", cell).split()


def test_differences_are_from_the_studys_baseline_and_bold_where_their_interval_excludes_zero(cli, here):
    (here / "walk.py").write_text(CONTROLLER, encoding="utf-8")
    (here / "s.toml").write_text(STUDY, encoding="utf-8")
    cli("batch s.toml --out o --workers 1")
    tables = re.findall(r"<table.*?</table>", (here / "o/report.html").read_text(encoding="utf-8"), re.DOTALL)
    [differences] = (table for table in tables if "less still" in table)
    head, *rows = map(cells_of, re.findall(r"<tr.*?</tr>", differences, re.DOTALL))
    column = [words_of(cell) for cell in head].index(["Final", "error"])
    errors = {words_of(row[0])[0]: row[column] for row in rows}
    assert {name: "<b>" in cell for name, cell in errors.items()} == {"nearer": True, "further": True, "fickle": False}
    # Targets are about 300 along x, so three steps change ½d² by about 900.
    nearer, further = (float(words_of(errors[name])[0].replace(",", "")) for name in ("nearer", "further"))
    assert (nearer, further) == pytest.approx((-900, 900), rel=0.1)
    assert not any("<b>" in table for table in tables if table != differences)


def report_of(cli, here, study):
    """What `batch` printed, and the report's differences: for each row, its cells by their heading."""
    (here / "s.toml").write_text(study, encoding="utf-8")
    printed = cli("batch s.toml --out o --workers 1").out
    table = re.findall(r"<table.*?</table>", (here / "o/report.html").read_text(encoding="utf-8"), re.DOTALL)[-1]
    head, *rows = map(cells_of, re.findall(r"<tr.*?</tr>", table, re.DOTALL))
    return printed, [{" ".join(words_of(name)): cell for name, cell in zip(head, row, strict=True)} for row in rows]


def test_survivors_are_counted_and_their_difference_is_not_marked(cli, here):
    variants = 'variants = { a = {}, b = { "controller.step_size" = 2 } }'
    _, [row] = report_of(cli, here, "runs = 30\nset = { steps = 660 }\n" + variants)
    settled = sum(run["settle_step"] != "" for run in read_csv("o/runs.csv")[:30])
    assert 1 < settled < 30
    assert f"n = {settled}<" in row["Settle step"]
    assert float(words_of(row["Settle step"])[3]) < 0  # the interval excludes zero
    assert "<b>" not in row["Settle step"]
    assert "<b>" in row["Settled (reached once)"]
    assert "unpaired" not in row["Cell"]
    [line] = (line for line in cli("run tracking --set steps=660 --runs 30 --all").out.splitlines() if "n = " in line)
    assert "settle_step" in line
    assert f"(n = {settled})" in line


def test_cells_on_different_seeds_are_compared_unpaired(cli, here):
    _, [row] = report_of(cli, here, "runs = 6\nset = { steps = 3 }\nvariants = { a = {}, b = { seed = 4 } }")
    base, own = np.array([float(run["final_error"]) for run in read_csv("o/runs.csv")]).reshape(2, 6)
    low, high = stats.ttest_ind(own, base, equal_var=False).confidence_interval()
    assert "unpaired" in row["Cell"]
    assert f"{format_number(low)} to {format_number(high)}" in row["Final error"]


PATCHY = """
import numpy as np
import swarmsim

class Patchy(swarmsim.Metric):
    def measure(self, state):
        x = state.agents[:, 0, 0]
        return np.where(x > 0, x, np.nan)
"""


def test_a_studys_chunks_pool_a_metric_that_is_undefined_in_some_runs(cli, here):
    (here / "patchy.py").write_text(PATCHY, encoding="utf-8")
    (here / "s.toml").write_text('runs = 130\nset = { steps = 2, metrics = ["patchy.py:Patchy"] }', encoding="utf-8")
    cli("batch s.toml --out o --workers 1")
    values = [float(run["patchy"]) for run in read_csv("o/runs.csv") if run["patchy"]]
    last = read_csv("o/steps.csv")[-1]
    assert 1 < len(values) == int(last["patchy_n"]) < 130
    assert float(last["patchy"]) == pytest.approx(np.mean(values))


def test_bands_stay_within_a_logarithmic_axis(cli, here, monkeypatch):
    panels, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda self, *a, **k: (panels.extend(self.axes), save(self, *a, **k)))
    cli("run rendezvous --runs 2 --set steps=300 --out o")
    cli("report o")
    bands = [(panel, band) for panel in panels if panel.get_yscale() == "log" for band in panel.collections]
    assert bands
    for panel, band in bands:
        heights, (bottom, top) = band.get_paths()[0].vertices[:, 1], panel.get_ylim()
        assert bottom < heights.min() <= heights.max() < top
