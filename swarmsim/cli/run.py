"""`swarmsim run`."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from swarmsim import limits
from swarmsim.cli import options
from swarmsim.cli.console import note
from swarmsim.errors import InputError

if TYPE_CHECKING:
    from swarmsim.engine.scenario import Scenario
    from swarmsim.scenario.video import VideoOptions


def command(
    scenario: options.ScenarioName,
    runs: Annotated[int, typer.Option(metavar="K", help="Run seeds S to S+K-1.")] = 1,
    seed: options.Seed = None,
    controller: options.ControllerKind = None,
    settings: options.Settings = None,
    compare: options.Compare = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write a results folder.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace earlier results in the folder.")] = False,
    trajectories: Annotated[
        bool, typer.Option("--trajectories", help="Add every run's positions to the folder, as trajectories.csv.")
    ] = False,
    record_every: Annotated[
        int | None, typer.Option(metavar="N", help="Steps between those positions.  [default: 1]")
    ] = None,
    log: Annotated[
        bool, typer.Option("--log", help="Add what the first seed's robots read and commanded, as log.csv.")
    ] = False,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=limits.WORKERS, help="Processes to use.  [default: as many as pay]"),
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Print every metric, by its name in the files.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")] = False,
    video: options.Video = None,
    size: options.Size = None,
    fps: options.Fps = None,
    steps_per_frame: options.StepsPerFrame = None,
    camera: options.CameraMode = None,
    theme: options.ThemeName = None,
) -> None:
    """Run a scenario without a window, and say what happened."""
    from swarmsim.job import Job, run_all
    from swarmsim.results.folder import distinct_names, remove_comparison_report, to_json
    from swarmsim.results.read_folder import compared_folders, write_order

    video_options = options.video_options(size, fps, steps_per_frame, camera, theme)
    if video_options.model_fields_set and not video:
        raise InputError(f"--{min(video_options.model_fields_set).replace('_', '-')} is for a video. Add --video FILE.")
    if (trajectories or log) and not out:
        raise InputError(f"--{'log' if log else 'trajectories'} writes to a results folder. Add --out DIR.")
    if record_every is not None and not trajectories:
        raise InputError("--record-every thins trajectories.csv. Add --trajectories.")
    every = 1 if trajectories and record_every is None else record_every
    # What a controller prints must not end up in the JSON.
    with redirect_stdout(sys.stderr if as_json else sys.stdout):
        scenarios = options.load_compared(scenario, controller, settings, compare)
        names = distinct_names([each.controller.label for each in scenarios])
        folders = [out / name if out and compare else out for name in names]
        jobs = [
            Job(
                each,
                runs,
                seed,
                folder,
                force,
                every,
                with_table=trajectories,
                with_log=log,
                alongside=len(scenarios) - 1 - done,
            )
            for done, (each, folder) in enumerate(zip(scenarios, folders, strict=True))
        ]
        if out and compare and force and compared_folders(out):
            remove_comparison_report(out)
        if video:
            _record([job.scenario for job in jobs], video, video_options, out)
        results = run_all(jobs, workers)
        if out and compare:
            write_order(out, names)
    notes = [f"{label}: {path}" for label, path in (("Results", out), ("Video", video)) if path]
    if as_json:
        summaries = [result.summary for result in results]
        sys.stdout.write(to_json(dict(zip(names, summaries, strict=True)) if compare else summaries[0]))
        for line in notes:
            note(line)
        return
    from swarmsim.cli.summary import print_events, print_next_step, print_summary

    print_summary(results, in_full=everything)
    sys.stdout.flush()
    for line in notes:
        note(line)
    has_contact = False
    for result, kind in zip(results, options.compared_kinds(compare) if compare else [controller], strict=True):
        own = options.settings_for(result.scenario, settings) if compare else settings
        arguments = [scenario, *_flags(controller=[kind], set=own)]
        has_contact |= print_events(result, arguments, bool(out), bool(compare))
    if out:
        print_next_step("For a report with figures", ["report", str(out)])
    elif not has_contact:
        flags = _flags(controller=[controller], compare=[compare], set=settings, seed=[seed])
        print_next_step(f"To watch {'it' if runs == 1 else 'the first run'}", ["view", scenario, *flags])


def _flags(**given: Sequence[object] | None) -> list[str]:
    pairs = ((f"--{name}", str(value)) for name, values in given.items() for value in values or () if value is not None)
    return [word for pair in pairs for word in pair]


def _record(scenarios: "list[Scenario]", video: Path, video_options: "VideoOptions", out: Path | None) -> None:
    """The first seed is simulated apart from the batch, which by design gives the same run."""
    from swarmsim.render.video import video_playback, write_video

    video_options.check_format(video)
    video_options.check_camera(scenarios[0].agents.count)
    playback = video_playback(scenarios)
    if out and video.resolve().is_relative_to(out.resolve()):
        video.parent.mkdir(parents=True, exist_ok=True)
    write_video(playback, video, video_options)
