"""From `world.map` to geometry, and to words for what was read."""

from collections.abc import Sequence
from pathlib import Path

from swarmsim.errors import InputError, about
from swarmsim.formats.grids import Grid, is_moving_ai, read_moving_ai
from swarmsim.formats.inputs import Inputs
from swarmsim.formats.ros_maps import IMAGE_START, read_picture, read_ros_map
from swarmsim.geometry.areas import Area, Geometry, polygons_in
from swarmsim.geometry.cells import floor_of
from swarmsim.geometry.terrain import Terrain
from swarmsim.interrupts import interruptible
from swarmsim.progress import working_on
from swarmsim.scenario.schema import Map


@interruptible
def read_grid(table: Map, inputs: Inputs) -> Grid:
    if IMAGE_START.match(inputs.read(table.file)):
        if "cell" not in table.model_fields_set:
            raise InputError(
                f"{table.file}: an image alone has no scale. Name the ROS map's .yaml, which names it, "
                "or give the side of a pixel, as in `world.map.cell = 0.05`."
            )
        with about(table.file):
            return read_picture(inputs.read(table.file), table.cell)
    text = inputs.text(table.file)
    if not is_moving_ai(text):
        return read_ros_map(table.file, inputs)
    with about(table.file):
        return read_moving_ai(text, table.cell)


def map_terrain(
    table: Map,
    inputs: Inputs,
    arena: Geometry | None,
    obstacles: dict[str, Area],
    notes: list[str],
    warnings: list[str],
    starts: Sequence[Geometry] = (),
) -> Terrain:
    """The map, within the arena and with the obstacles. `starts` choose its main ground."""
    name = Path(table.file).name
    with working_on(f"Loading {name}, part 1 of 3, its cells"):
        grid = read_grid(table, inputs)
    with about(table.file):
        if not grid.free.any():
            raise InputError(
                "no cell is free. In a picture, dark is wall. In a ROS map, check `negate`, `mode` and `free_thresh`."
            )
        with working_on(f"Loading {name}, part 2 of 3, its walls"):
            floor, mapped = floor_of(grid.free, grid.cell, grid.origin), None
            if grid.unexplored is not None:
                mapped = floor_of(grid.free & ~grid.unexplored, grid.cell, grid.origin).free
        with working_on(f"Loading {name}, part 3 of 3, its free ground"):
            terrain = Terrain(arena, obstacles, floor, starts, mapped)
    warnings += [f"{name}: {warning}" for warning in grid.warnings]
    (rows, columns), (x, y, yaw) = grid.free.shape, grid.origin
    notes.append(
        f"world.map: {name} has {columns:,} × {rows:,} cells of side {grid.cell:g}, so it is "
        f"{columns * grid.cell:g} × {rows * grid.cell:g}, from ({x:.10g}, {y:.10g})"
        f"{f' at a yaw of {yaw:g} radians' if yaw else ''}. Its free area is {floor.free.area:,.6g}."
    )
    notes.append(_about_pockets(terrain))
    return terrain


def _about_pockets(terrain: Terrain) -> str:
    assert terrain.main is not None
    note = f"world.map: the main free ground has an area of {terrain.main.area:,.6g}."
    if not (count := len(polygons_in(terrain.pockets))):
        return f"{note} There are no closed pockets."
    pockets = f"{count:,} closed pocket{'s' * (count > 1)}"
    return f"{note} Left out: {pockets}, with an area of {terrain.pockets.area:,.6g}. A start in one selects it."
