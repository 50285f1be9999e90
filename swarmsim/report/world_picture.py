"""A scenario's world on axes with numbers: as it was read, and with a run's trajectories."""

import io
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline

from swarmsim.engine.recording import Trajectories
from swarmsim.engine.scenario import Scenario, world_of
from swarmsim.errors import InputError
from swarmsim.numerics.arrays import Floats
from swarmsim.progress import working_on
from swarmsim.report.series import COLOURS
from swarmsim.report.style import COLUMN, PAGE, FigureFonts, ShownFigure, figure_style
from swarmsim.results.formatting import Units
from swarmsim.world.bodies import failing_steps

if TYPE_CHECKING:
    from swarmsim.geometry.areas import Geometry

_FORMATS = (".png", ".pdf", ".svg")
_MOST_POINTS = 200_000  # of all the paths together


def check_picture_path(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"--picture: {path} is not a picture's name. End it in {', '.join(_FORMATS)}.")
    if not path.parent.is_dir():
        raise InputError(f"--picture: there is no folder {path.parent}. Make the folder first.")


@working_on("Drawing the world")
def write_world_picture(scenario: Scenario, path: Path) -> None:
    """The ground, the paths, and where the first seed's bodies start."""
    world, content = world_of(scenario, [scenario.seed]), io.BytesIO()
    with figure_style():
        figure, axes = _ground_figure(scenario, (PAGE, 5.4))
        lines = scenario.prepared.layout.paths.lines() if scenario.prepared.layout.paths else []
        stride = sum(map(len, lines)) // _MOST_POINTS + 1
        for number, line in enumerate(lines):
            label = "_" if number else f"{len(lines):,} path{'s' * (len(lines) > 1)} of the targets"
            axes.plot(*line[::stride].T, color=COLOURS[number % len(COLOURS)], linewidth=0.9, label=label)
        bodies = {"targets": (world.targets.position, "D", "#e69f00", 7), "agents": (world.position, "o", "#0072b2", 6)}
        for name, (points, marker, colour, size) in bodies.items():
            axes.plot(
                *points.T, marker, color=colour, mec="white", ms=size if world.count < 150 else size / 2, label=name
            )
        radii: dict[str, tuple[float | None, Any]] = {
            "sensing radius": (scenario.sensing.radius, "--"),
            "target range": (scenario.sensing.target_radius, "-"),
            "radio range": (scenario.radio.range, (0, (8, 6))),
            "standoff": (scenario.objective.standoff, (0, (3, 1, 1, 1, 1, 1))),
            "clearance": (scenario.objective.clearance, "-."),
            "collision radius": (scenario.collisions.radius, ":"),
        }
        metres = " m" * Units(scenario.dt).are_si
        for name, (radius, dashes) in radii.items():
            if radius:
                centre = (world.targets.position if name == "standoff" else world.position)[0].tolist()
                # A ring that is large beside the world must not shrink it to a corner of the picture.
                add = axes.add_artist if 0 < max(axes.dataLim.size) < 4 * radius else axes.add_patch
                add(patches.Circle(centre, radius, fill=False, linestyle=dashes, label=f"{name}, {radius:g}{metres}"))
        _bodies(axes, world.position, world.bodies.heading, scenario.agents.radius, ["#0072b2"])
        _finish(figure, f"{scenario.name}: the start of seed {scenario.seed}", None)
        figure.savefig(content, format=path.suffix.lower()[1:], dpi=175)
    try:
        path.write_bytes(content.getvalue())
    except OSError as error:
        raise InputError(f"--picture: {path} cannot be written ({error.strerror}). Choose another path.") from None


def trajectories_figure(scenario: Scenario, trajectories: Trajectories, fonts: FigureFonts | None = None) -> Figure:
    """The first run. An agent and its target share a colour, and a target that is nobody's own is grey."""
    agents, targets = trajectories.agents[0], trajectories.targets[0]
    stride, count = max(agents.size, targets.size) // 2 // _MOST_POINTS + 1, agents.shape[1]
    is_free, target_count = scenario.targets.assignment == "free", targets.shape[1]
    colours = [COLOURS[(number if is_free else number % target_count) % len(COLOURS)] for number in range(count)]
    of_targets = ["#8c8c8c" if is_free or number >= count else colours[number] for number in range(target_count)]
    with figure_style():
        figure, axes = _ground_figure(scenario, (COLUMN, 3.7))
        for points, own, dashes, name in (
            (targets, of_targets, "--", "a target's path"),
            (agents, colours, "-", "an agent's path"),
        ):
            paths = np.concatenate((points[::stride], points[-1:])).swapaxes(0, 1)
            axes.add_collection(LineCollection(list(paths), colors=own, linestyle=dashes, linewidth=0.7, label=name))
        size = 14 if count < 150 else 3
        ends: list[tuple[Floats, dict[str, Any]]] = [
            (agents[0], {"facecolors": "white", "edgecolors": colours, "label": "the agent's start"}),
            (targets[-1], {"c": of_targets, "marker": "x", "label": "the target's end"}),
            (agents[-1], {"c": colours, "label": "the agent's end"}),
        ]
        for points, style in ends:
            axes.scatter(points[:, 0], points[:, 1], s=size, zorder=3, **style)
        headings = None if trajectories.headings is None else trajectories.headings[0, -1]
        _bodies(axes, agents[-1], headings, scenario.agents.radius, colours)
        if failed := [
            agent for step, some in failing_steps(scenario).items() if step <= scenario.steps for agent in some
        ]:
            x, y = agents[-1, failed].T
            axes.scatter(x, y, s=6 * size, zorder=4, marker="+", c="#222222", label="failed")
        span = f", {units.span(int(trajectories.steps[-1]))}" if (units := Units(scenario.dt)).are_si else ""
        _finish(figure, f"{scenario.name}, {scenario.controller.label}: seed {scenario.seed}{span}", fonts)
        figure.set_label("trajectories")
    return figure


def _bodies(axes: Axes, centres: Floats, headings: Floats | None, radius: float, colours: list[str]) -> None:
    """Disks to scale, and an arrow where they have a heading."""
    if radius:
        style: dict[str, Any] = {"offsets": centres, "offset_transform": axes.transData, "facecolors": colours}
        axes.add_collection(EllipseCollection(2 * radius, 2 * radius, 0, units="xy", zorder=3, **style))
    if headings is not None and len(centres) < 150:
        ahead = np.cos(headings), np.sin(headings)
        axes.quiver(*centres.T, *ahead, color=colours, units="inches", scale=6, width=0.014, zorder=3)


def _ground_figure(scenario: Scenario, inches: tuple[float, float]) -> tuple[Figure, Axes]:
    """The arena, the region, the obstacles and the anchors, to scale."""
    figure, layout = ShownFigure(figsize=inches, layout="constrained"), scenario.prepared.layout
    axes, terrain = figure.subplots(), layout.terrain
    outline = ("wall", "#667080", 4) if scenario.sensing.arena else ("arena", "#333333", 1.4)
    _fill(axes, terrain and terrain.arena, outline[0], facecolor="none", edgecolor=outline[1], linewidth=outline[2])
    _fill(axes, layout.region, "region to cover", facecolor="#dff0e8", edgecolor="#8fc7ae", linewidth=0.6)
    _fill(axes, terrain and terrain.unexplored, "unexplored, but free", facecolor="#f6ecd2", linewidth=0)
    _fill(axes, terrain and terrain.pockets, "free, but cut off", facecolor="#e3e6eb", linewidth=0)
    _fill(axes, terrain and terrain.obstacles, "obstacles", facecolor="#aab2bf", edgecolor="#667080", linewidth=0.4)
    if len(layout.anchors):
        axes.plot(*layout.anchors.T, "^", color="#222222", mec="white", ms=8, zorder=4, label="anchors")
    names = ("x (m)", "y (m)") if Units(scenario.dt).are_si else ("x (units)", "y (units)")
    names = ("metres east", "metres north") if scenario.world.geographic else names
    axes.set(xlabel=names[0], ylabel=names[1])
    axes.ticklabel_format(useOffset=False, scilimits=(-5, 8))  # UTM in full, since an offset would cover the title
    axes.set_aspect("equal", adjustable="datalim")
    return figure, axes


def _finish(figure: Figure, title: str, fonts: FigureFonts | None) -> None:
    [axes] = figure.axes
    # matplotlib's own wrapping measures a name with dollar signs as a formula, whatever the style says.
    axes.set_title(textwrap.fill(title, int(14 * figure.get_figwidth()), max_lines=3, placeholder="…"), loc="left")
    axes.autoscale_view()
    figure.legend(loc="outside lower center", ncols=4 if figure.get_figwidth() > COLUMN else 2)
    (own := fonts or FigureFonts()).apply(figure)
    if not fonts:
        own.warn()


def _fill(axes: Axes, area: "Geometry | None", label: str, **style: Any) -> None:
    if area:
        import shapely

        from swarmsim.geometry.areas import polygons_in

        # A hole must wind against its outline to be left empty.
        rings = shapely.get_rings(shapely.orient_polygons(polygons_in(area)))
        outline = Outline.make_compound_path(*(Outline(np.array(ring.coords), closed=True) for ring in rings))
        axes.add_patch(patches.PathPatch(outline, label=label, **style))
