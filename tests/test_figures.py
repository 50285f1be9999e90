"""The report as a reader meets it: its answer, its figures and its commands."""

import html
import json
import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import swarmsim
from swarmsim.report.answer import answer, worst_seeds
from swarmsim.report.cells import CellFacts, SavedCell
from swarmsim.report.comparison import outcomes
from swarmsim.report.figures import make_figures
from swarmsim.report.series import style_of, styles_of
from swarmsim.report.style import FigureFonts
from swarmsim.results.folder import distinct_names
from tests.support import read_csv


def cell(variant, distances=(1, 2, 3), swept=None, **facts):
    """A cell whose steady distances are given, and whose final errors rank the other way."""
    about = {"name": variant, "variant": variant, "swept": swept or {}, "task": "tracking", "controller": "sgdm"}
    about |= {"steps": 9, "first_order": False, "columns": {"runs": [], "steps": ["tracking_error"]}}
    values, time = np.array(distances, float), np.arange(10.0)
    runs = {"seed": np.arange(len(values)) + 5.0, "steady_distance": values, "final_error": 100 - values}
    steps = {"step": time, "distance": time + 1, "distance_low": time + 0.5, "distance_high": time + 2}
    return SavedCell(CellFacts.model_validate(about | facts), runs, steps)


def figures_of(*cells):
    return {figure.get_label(): figure for figure, _ in make_figures(cells, FigureFonts())}


def styles_in(figure):
    [legend] = figure.legends
    pairs = zip(legend.get_texts(), legend.get_lines(), strict=True)
    return {text.get_text(): (line.get_color(), line.get_marker()) for text, line in pairs}


def test_the_answer_claims_a_lead_only_where_the_paired_interval_excludes_zero():
    ours, behind, mixed = cell("Ours", [1, 5, 9]), cell("Behind", [2, 6.1, 10]), cell("Mixed", [4, 3, 12])
    assert re.match(r"Ours has the lowest steady distance to target, 5 \(.*excludes zero", answer([behind, ours]))
    assert answer([behind, ours, mixed]).endswith("these 3 runs do not tell it from Mixed.")
    assert answer([cell("a"), cell("b")]).startswith("a (in a tie) has")
    assert "one run cannot show" in answer([cell("a", [1]), cell("b", [2])])
    assert answer([cell("a", [1, 2], first_order=True), cell("b", [3, 4])]).startswith("a (which is handed exact")


def test_methods_are_ranked_only_within_a_point_of_the_sweep():
    means = {("a", 0): 1, ("b", 0): 2, ("a", 1): 9, ("b", 1): 5, ("a", 2): 20, ("b", 2): 10}
    cells = [cell(name, [mean] * 3, {"radio.delay": delay}) for (name, delay), mean in means.items()]
    assert answer(cells).startswith("b has the lowest steady distance to target at 2 of the sweep's 3 points; a at 1.")


def test_a_small_distance_is_no_merit_with_a_standoff():
    assert answer([cell("near", [1, 2], standoff=5), cell("far", [5, 6], standoff=5)]).startswith("far has")


def test_the_table_has_what_a_standoff_is_ranked_by():
    assert outcomes([cell("ring", standoff=5, dt=0.1, agent_radius=0.1)]).headings[0].startswith("Final error")


def test_a_method_looks_the_same_in_every_figure_and_study():
    one = figures_of(cell("SGDm"), cell("Ours"))
    other = figures_of(*(cell(name, swept={"radio.loss": p}) for name in ("X", "Ours", "SGDm") for p in (0, 0.5)))
    assert set(other) == {"distance", "trade-off", "sweep"}
    for figure in other.values():
        assert styles_in(one["distance"]).items() <= styles_in(figure).items()
        assert {(line.get_color(), line.get_marker()) for line in figure.axes[0].lines} == {*styles_in(figure).values()}
    assert [panel.get_title("left") for panel in other["distance"].axes] == ["Packet loss = 0", "Packet loss = 0.5"]
    assert (other["sweep"].axes[0].get_xlabel(), one["distance"].get_figwidth()) == ("Packet loss", 3.5)
    assert style_of("Gossip ZO-PGD") == style_of("gossip-zo-pgd")
    assert len({(style.colour, style.marker) for style in styles_of([f"m{n}" for n in range(16)]).values()}) == 16


def test_one_methods_sweep_has_line_styles():
    cells = [cell("Ours", swept={"radio.delay": delay}, dt=0.1) for delay in (0, 0.3)]
    figure = figures_of(*cells)["distance"]
    assert list(styles_in(figure)) == ["Radio delay = 0 s", "Radio delay = 0.3 s"]
    assert len({line.get_linestyle() for line in figure.axes[0].lines}) == 2


@pytest.mark.print_quality
def test_the_worst_seeds_command_gives_that_seeds_numbers(cli, here, monkeypatch, install_fonts):
    variants = {"日本語": "{}", "it's; $(x)": '{ "controller.kind" = "sgdm" }'}
    lines = "".join(f"{json.dumps(name, ensure_ascii=False)} = {own}\n" for name, own in variants.items())
    (here / "s.toml").write_text(f"runs = 4\nset = {{ steps = 6, seed = 7 }}\n[variants]\n{lines}", encoding="utf-8")
    install_fonts()
    said = cli("batch s.toml --out o --workers 1").err
    page, rows = (here / "o/report.html").read_text(encoding="utf-8"), read_csv("o/runs.csv")
    assert all("[1] for 日本語" in " ".join(text.split()) for text in (said, page))
    assert page.index('class="answer"') < page.index("figures/distance.pdf") < page.index("<table")
    assert b"/FontFile2" in (here / "o/figures/distance.pdf").read_bytes()
    monkeypatch.chdir(shutil.move(here / "o", here / "moved"))
    commands = [html.unescape(found) for found in re.findall(r"<code>swarmsim view (.*?)</code>", page)]
    assert commands[0].startswith("cells/日本語/")
    for name, command in zip(variants, commands, strict=True):
        worst = max(float(row["steady_distance"]) for row in rows if row["variant"] == name)
        assert json.loads(cli(f"run {command} --json").out)["metrics"]["steady_distance"]["mean"] == worst


def test_a_renamed_cells_folder_is_quoted(here):
    (here / "a b;c").mkdir()
    (here / "a b;c/scenario.toml").touch()
    kept, gone = worst_seeds([cell("a", [1, 3, 2], folder="a b;c"), cell("b", folder="gone")], here)
    assert shlex.split(kept.command) == ["swarmsim", "view", "a b;c/scenario.toml", "--seed", "6"]
    assert gone.command == ""


def test_a_runs_report_has_its_trajectories_or_says_why_not(cli, here):
    cli("run tracking --set steps=3 --out o")
    cli("report o")
    assert (here / "o/figures/trajectories.pdf").exists()
    (here / "o/trajectory.npz").unlink()
    cli("report o")
    assert not (here / "o/figures/trajectories.pdf").exists()
    assert "The trajectories are not drawn" in (here / "o/report.html").read_text(encoding="utf-8")


def test_letters_that_our_font_lacks_come_from_an_installed_one(install_fonts):
    stix = Path(matplotlib.get_data_path(), "fonts/ttf/STIXGeneral.ttf")
    install_fonts(stix)
    text = (figure := Figure()).text(0, 0, "の مرحبا 語")
    FigureFonts().apply(figure)
    assert (text.get_text(), text.get_fontfamily()) == ("の مرحبا [1]", ["DejaVu Sans", "STIXGeneral"])
    figure.draw_without_rendering()  # a missing glyph would warn


@pytest.mark.parametrize(
    ("label", "name"),
    [("ガイド/1", "ガイド-1"), ("طريقة أ", "طريقة-أ"), ("Café, δ = 0.1", "cafe-0-1"), ("\u202e../", "unnamed")],
)
def test_folders_keep_any_scripts_letters(label, name):
    assert distinct_names([label]) == [name]


def test_a_studys_table_keeps_names_whole_and_drops_columns_that_are_mostly_undefined(cli, here, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    name = "A method with a rather long name, tuned for the noisiest case"
    (here / "s.toml").write_text(f'runs = 2\nset.steps = 3\nvariants = {{ "{name}" = {{}} }}', encoding="utf-8")
    printed = cli("batch s.toml --out o --workers 1 --no-report").out
    assert name in printed
    assert "n = 0" not in printed
    assert max(map(len, printed.splitlines())) <= 80


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["$x^$", r"a $\nope$ b_{ 50%", "tab\tbell\a"])
def test_a_users_text_stays_text_in_every_figure(name):
    cells = [cell(name + end, swept={name: value}) for end in "12" for value in (0, 1)]
    figures = figures_of(*cells)
    assert "sweep" in figures
    for figure in figures.values():
        figure.draw_without_rendering()  # outside our style, as in a notebook
        assert next(iter(styles_in(figure))) == re.sub("[\t\a]", " ", name) + "1"


def test_a_scenarios_name_stays_text(cli, here):
    (here / "$x^$.toml").write_text("steps = 3\nagents.count = 2")
    cli("check '$x^$.toml' --picture a.svg")
    assert "$x^$: the start of seed 0" in (here / "a.svg").read_text()
    swarmsim.run("$x^$.toml", record=True).plot()[-1].draw_without_rendering()
