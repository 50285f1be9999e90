"""Ranking a report by a metric that the user chooses."""

import html
import json
import re
import shutil

import pytest

import swarmsim
from swarmsim.report.answer import answer, worst_seeds
from swarmsim.report.figures import make_figures
from swarmsim.report.style import FigureFonts
from tests.support import ROOT, read_csv
from tests.test_figures import cell

METRICS = """
import swarmsim

class East(swarmsim.Metric):
    better = {better!r}
    per_run = {per_run!r}

    def measure(self, state):
        return state.agents[:, 0, 0]
"""
STUDY = """
runs = 3
{top}
set = {{ steps = 2, metrics = ["east.py:East"], agents.count = 1, controller.kind = "sgdm" }}
[variants]
Left.agents.spawn.box = [[0, 0], [10, 10]]
Right.agents.spawn.box = [[500, 0], [510, 10]]
"""


def write(here, top='rank_by = "east"', better="higher", per_run="last"):
    (here / "east.py").write_text(METRICS.format(better=better, per_run=per_run))
    (here / "s.toml").write_text(STUDY.format(top=top))


def page(folder):
    return html.unescape((folder / "report.html").read_text(encoding="utf-8"))


def test_a_report_follows_a_users_metric_without_its_code(cli, here):
    write(here)
    cli("batch s.toml --out o --workers 1 --no-report")
    for path in list(here.rglob("east.py")):
        path.unlink()
    cli("report o")
    text = page(here / "o")
    assert "Right has the highest east" in text
    assert re.search(r"figures/(\S+)\.pdf", text)[1] == "ranking"
    for name, seed in re.findall(r'<th scope="row">(\w+)</th><td>(\d+)</td>', text.partition("More figures")[0]):
        rows = [row for row in read_csv("o/runs.csv") if row["variant"] == name]
        assert seed == min(rows, key=lambda row: float(row["east"]))["seed"]
    assert text.count("swarmsim view") == 2


def test_another_ranking_reuses_the_work(cli, here):
    write(here, top="")
    cli("batch s.toml --out o --workers 1 --no-report")
    write(here)
    assert "Reusing 6 of 6 runs" in cli("batch s.toml --out o --workers 1 --no-report").err
    said = cli("batch s.toml --out o --workers 1 --no-report --rank-by readings")
    assert "Reusing 6 of 6 runs" in said.err
    assert "readings" in said.out
    assert json.loads((here / "o/summary.json").read_text())["rank_by"] == "readings"


@pytest.mark.parametrize(("better", "order"), [("higher", ["Right", "Left"]), ("lower", ["Left", "Right"])])
def test_the_figure_has_the_best_at_the_top(here, better, order):
    write(here, top="", better=better)
    result = swarmsim.study("s.toml", rank_by="east")
    ranking = result.plot()[0].axes[0]
    assert [label.get_text() for label in ranking.texts] == order
    assert ranking.yaxis_inverted()
    assert ranking.lines[1].get_xdata() == pytest.approx([result.cells[order[0]].runs["east"].mean()])
    with pytest.raises(swarmsim.InputError, match="rank_by: estimate_error has no value in any run"):
        result.plot(rank_by="estimate_error")


@pytest.mark.parametrize(
    ("name", "metric", "message"),
    [
        ("eest", {}, "rank_by: no metric is named 'eest'. Did you mean 'east'?"),
        ("", {}, "no metric is named ''"),
        ("east", {"better": None}, 'Set `better = "lower"` or `"higher"`'),
        ("east", {"better": "more"}, "East.better is 'more'"),
        ("east", {"per_run": None}, "none for a run"),
        ("mean_speed", {}, "does not say whether lower or higher is better. Choose from"),
        ("coverage", {}, "not measured in this scenario"),
    ],
)
def test_a_study_that_cannot_be_ranked_is_refused_before_any_work(cli, here, name, metric, message):
    write(here, top=f'rank_by = "{name}"', **metric)
    assert message in " ".join(cli("batch s.toml --out o", status=2).err.split())
    assert not (here / "o").exists()


def test_a_metric_that_one_cell_lacks_is_refused(cli, here):
    write(here, top='rank_by = "standoff_error"')
    (here / "s.toml").write_text((here / "s.toml").read_text() + "Right.objective.standoff = 2\n")
    assert "not measured in the cell 'Left'" in cli("batch s.toml --out o", status=2).err


def test_a_study_whose_metric_stays_undefined_still_has_a_report(cli, here):
    write(here, top='rank_by = "estimate_error"')
    cli("batch s.toml --out o --workers 1")
    assert "No run of Left or Right has one." in page(here / "o")


def test_a_released_folder_can_be_ranked_by_a_built_in_metric(cli, here):
    shutil.copytree(ROOT / "tests/fixtures/3c5d191/compare", here / "o")
    assert "Did you mean 'bits_sent'?" in cli("report o --rank-by bits", status=2).err
    assert not (here / "o/report.html").exists()
    cli("report o --rank-by bits_sent")
    assert "sgdm has the lowest bits sent per agent" in page(here / "o")


def test_a_sweep_is_drawn_and_answered_by_the_chosen_metric():
    means = {"a": 1, "b": 5}  # and so final errors of 99 and 95
    cells = [cell(name, [mean] * 3, {"radio.delay": delay}) for name, mean in means.items() for delay in (0, 1, 2)]
    assert answer(cells, "final_error").startswith("b has the lowest final error at each")
    figures = {figure.get_label(): figure for figure, _ in make_figures(cells, FigureFonts(), "final_error")}
    assert figures["sweep"].axes[0].get_ylabel().startswith("Final error")


def test_the_cells_that_do_not_fit_in_the_figure_are_the_worst():
    cells = [cell(f"m{number}", [30 - number] * 3) for number in range(22)]
    figure, caption = make_figures(cells, FigureFonts(), "steady_distance")[0]
    assert [text.get_text() for text in figure.axes[0].texts] == [f"m{number}" for number in range(21, 1, -1)]
    assert "Only 20 of the 22 cells" in caption


def test_the_worst_seeds_name_the_runs_with_a_contact(here):
    few, many, none = cell("few", [9, 1, 1, 1]), cell("many", [1] * 13), cell("none")
    for one, contacts in ((few, [0, 1, 0, 3]), (many, 1), (none, 0)):
        one.runs["contacts"] = 0 * one.runs["seed"] + contacts
    few, many, none = worst_seeds([few, many, none], here)
    assert (few.seed, few.contacts, none.contacts) == (5, "8, 6", "")
    assert many.contacts.endswith("13, 14 and 3 more in runs.csv")
