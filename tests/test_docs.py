"""The manual's quick commands and examples run, and its links lead somewhere."""

import re
import runpy
from importlib import import_module

import pytest
import yaml

import swarmsim
from swarmsim.cli import outcome
from swarmsim.scenario import bundled
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|python|toml|text)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def cut_short(command):
    """The same command with less work, unless it sets its own length."""
    if command.startswith("batch "):
        return f"{command} --runs 1 --workers 1 --no-report"
    if command.startswith("run ") and "steps=" not in command:
        return f"{command} --set steps=10"
    return command


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_a_page_works_from_top_to_bottom(cli, here, page):
    """A block whose first line is a file's name is saved as that file."""
    for language, block in blocks(page):
        if name := re.match(r"# (\w+\.\w+)\n", block):
            (here / name[1]).write_text(block, encoding="utf-8")
            if language == "toml":
                cli(f"check {name[1]}" if "scenario =" in block else cut_short(f"run {name[1]}"))
        elif language == "python":
            exec(block, {})
        else:
            for line in block.replace("\\\n", "").splitlines():
                assert line.startswith("swarmsim ")
                assert "warning" not in cli(cut_short(line.removeprefix("swarmsim "))).err
    if page.name == "tutorial.md":
        assert "Careful" in (here / "comparison/report.html").read_text(encoding="utf-8")
        assert (here / "careful.mp4").stat().st_size


@pytest.mark.parametrize("scenario", ["lab", "tracking", "capture", "pursuit", "watch", "coverage", "rendezvous"])
def test_the_first_page_explains_every_row_that_a_run_prints(scenario):
    page = (ROOT / "docs/start.md").read_text(encoding="utf-8")
    printed = outcome.rows([swarmsim.run(swarmsim.load(scenario, {"steps": 4}))])
    assert printed
    assert [row.label for row in printed if f"| {row.label.replace('agent', 'robot')} |" not in page] == []


def test_the_index_leads_to_every_page():
    linked = re.findall(r"\]\(([\w-]+\.md)\)", (ROOT / "docs/README.md").read_text(encoding="utf-8"))
    assert {"README.md", *linked} == {page.name for page in PAGES}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("package", ["", ".controllers", ".estimation", ".optim", ".rl", ".testing"])
def test_the_api_page_has_every_public_name(package):
    named = re.findall(r"`(\w+)[`(]", (ROOT / "docs/api.md").read_text(encoding="utf-8"))
    assert set(import_module(f"swarmsim{package}").__all__) - set(named) == set()


def test_the_gallery_has_every_bundled_scenario():
    page = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    for pattern in (r"^swarmsim view (.*)", r"assets/gallery/(.*)\.png"):
        assert sorted(re.findall(pattern, page, re.M)) == list(bundled.files_in(bundled.SCENARIOS))


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == swarmsim.__version__


def test_the_generated_files_are_up_to_date():
    for path, text in runpy.run_path(ROOT / "docs" / "make_reference.py")["generated"]().items():
        assert path.read_text(encoding="utf-8") == text, "run `make reference`"
