import gc
import json
import os
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from swarmsim import fonts
from tests.startup import sitecustomize

os.environ["SDL_VIDEODRIVER"] = "dummy"
os.environ["PYGAME_HIDE_SUPPORT_PROMPT"] = "1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["SWARMSIM_PROGRESS"] = "0"  # or what a command says would depend on how busy the machine is
os.environ["COLUMNS"] = "160"
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [str(Path(sitecustomize.__file__).parent), os.environ.get("PYTHONPATH")])
)


def pytest_collection_finish():
    """The modules and the tests live to the end, so no search for garbage need go through them."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def draft_figures(request):
    """Reports save drafts, except under `@pytest.mark.print_quality`."""
    from tests.drafts import draft

    with pytest.MonkeyPatch.context() as patch:
        if not request.node.get_closest_marker("print_quality"):
            patch.setattr("swarmsim.report.style.SavedFigure.of", draft)
        yield


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(here, capsys):
    """Runs a command line in this process, and checks its exit status."""
    from swarmsim.cli.main import execute

    def run(line, status=0):
        capsys.readouterr()
        found = execute(shlex.split(line))
        out, err = capsys.readouterr()
        assert found == status, err
        assert "Traceback" not in err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler on this machine, which cannot import swarmsim, and a way to start workers."""
    from tests.support import wait_until

    with ExitStack() as stack:
        file = tmp_path_factory.mktemp("cluster") / "address.json"

        def start(program, *options, has_swarmsim):
            folder = tmp_path_factory.mktemp(program)
            if not has_swarmsim:  # `python -m` looks in the working directory first
                (folder / "swarmsim.py").write_text("raise ModuleNotFoundError('No module named swarmsim')")
            command = [sys.executable, "-m", f"distributed.cli.dask_{program}", "--host", "127.0.0.1", *options]
            command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
            first_death = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
            process = subprocess.Popen(command, cwd=folder, env=first_death, stderr=subprocess.DEVNULL)
            stack.callback(stack.enter_context(process).kill)
            return process

        def worker(threads=1, has_swarmsim=True):
            return start("worker", "--nthreads", str(threads), "--no-nanny", has_swarmsim=has_swarmsim)

        start("scheduler", "--port", "0", has_swarmsim=False)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield SimpleNamespace(option=f"--scheduler {json.loads(file.read_text())['address']}", worker=worker)


@pytest.fixture
def install_fonts(monkeypatch):
    """Call it with the only font files that the machine is to have."""
    fonts.font_with.cache_clear()
    yield lambda *files: monkeypatch.setattr(fonts, "installed_fonts", lambda: files)
    fonts.font_with.cache_clear()
