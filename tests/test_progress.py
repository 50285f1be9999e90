"""What a wait shows, on a made-up clock."""

import io
import sys
import threading
from contextlib import ExitStack, nullcontext
from types import SimpleNamespace

import pytest

import swarmsim
from swarmsim import progress
from swarmsim.cli.console import note
from swarmsim.progress import shown_by, working_on


@pytest.fixture
def wait(monkeypatch):
    """Lets that many seconds pass, in quarters, and plays the thread that shows them."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.delenv("SWARMSIM_PROGRESS")
    monkeypatch.setattr(progress, "monotonic", lambda: clock.now)
    monkeypatch.setattr(progress, "start_thread", lambda work: True)

    def let_pass(seconds):
        for _ in range(round(4 * seconds)):
            clock.now += 0.25
            progress._board.show()

    return let_pass


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def lines(self):
        shown = []
        for line in self.getvalue().split("\n"):
            seen = ""
            for part in line.split("\r"):
                seen = part + seen[len(part) :]
            shown.append(seen.rstrip())
        return shown


def test_a_log_gets_few_lines_and_an_inner_wait_does_not_spoil_the_time_left(wait, capsys):
    with working_on("Running", 100) as advance:
        advance(1)
        with working_on("Compiling"):
            wait(12)
        for _ in range(99):
            advance(1)
            wait(0.25)
    out, err = capsys.readouterr()
    assert not out
    assert err.splitlines() == [
        "Compiling: 2 s so far",
        "Compiling: 12 s so far",
        "Running: 2%, 12 s so far",
        "Running: 42%, about 14 s left",
        "Running: 82%, about 4 s left",
    ]


def test_a_terminal_has_one_line_for_the_innermost_wait_in_whatever_order_they_end(wait, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with ExitStack() as first, ExitStack() as second:
        first.enter_context(working_on("Loading a scenario with a rather long name"))
        wait(0.75)
        assert not terminal.getvalue()
        wait(0.25)
        assert terminal.lines() == ["Loading a scenario with a rather long name: 1 s so far"]
        second.enter_context(working_on("In\x1bner"))(0.25)
        wait(1)
        first.close()
        assert terminal.lines() == ["Inner: #####--------------- 25%, 1 s so far"]
        note("A note.")
        wait(1)
        assert terminal.lines() == ["A note.", "Inner: #####--------------- 25%, 2 s so far"]
    assert terminal.lines() == ["A note.", ""]


def test_a_notebook_has_one_output_that_is_left_empty(wait, monkeypatch, capsys):
    outputs = []

    def display(forms, raw, display_id):
        outputs.append(dict(forms))
        return SimpleNamespace(update=lambda forms, raw: outputs[-1].update(forms))

    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=True)))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    with working_on("<b>", 4) as advance:
        advance(1)
        wait(3)
        assert outputs[0]["text/html"] == '<progress value="0.250"></progress> &lt;b&gt;: 25%, 3 s so far'
    assert outputs == [{"text/plain": "", "text/html": ""}]
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("reason", ["brief", "off", "worker", "window", "no stderr"])
def test_some_waits_say_nothing(wait, monkeypatch, capsys, reason):
    monkeypatch.setenv("SWARMSIM_PROGRESS", "0" if reason == "off" else "")
    monkeypatch.setattr(progress.multiprocessing, "parent_process", lambda: reason == "worker")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", None if reason == "no stderr" else sys.stderr)
        with shown_by(lambda label: nullcontext(print)) if reason == "window" else nullcontext(), working_on("Job"):
            wait(1.5 if reason == "brief" else 30)
    assert capsys.readouterr() == ("", "")


def test_work_that_reports_nothing_is_shown_by_a_thread_that_ends_with_it(monkeypatch):
    shown, threads = threading.Event(), []
    monkeypatch.delenv("SWARMSIM_PROGRESS")
    monkeypatch.setattr(progress, "_TICK_SECONDS", 0.001)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress._Log, "show", lambda *_: (threads.append(threading.current_thread()), shown.set()))
    with working_on("Job"):
        assert shown.wait(30)
    threads[0].join(30)
    assert not threads[0].is_alive()


def test_calls_from_python_report_all_of_their_work(here):
    shares = {}
    (here / "t.csv").write_text("time,id,x,y\n" + "".join(f"{t},a,{9 * t}.5,{t % 7}\n" for t in range(50)))
    keys = {"steps": 5, "agents.count": 1, "targets.motion": {"kind": "recorded", "file": "t.csv"}}
    (here / "s.toml").write_text("runs = 2\nset.steps = 5")
    with shown_by(lambda label: nullcontext(shares.setdefault(label, []).append)):
        swarmsim.run(swarmsim.load("tracking", keys), 3, out="o")
        swarmsim.study("s.toml")
    assert {"Loading tracking", "Setting up the runs", "Writing o"} <= shares.keys()
    for label in ("Reading t.csv", "Running tracking", "Running s", "Gathering the results"):
        assert sum(shares[label]) == pytest.approx(1, abs=0.01), label
