"""From a scenario's shapes to geometry."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import shapely

from swarmsim.errors import InputError, Problems, about
from swarmsim.formats.inputs import Inputs
from swarmsim.formats.polygons import EXPORT, GIS_START, Polygons, read_polygons
from swarmsim.geometry.areas import Area, Disk, Geometry, checked_area
from swarmsim.geometry.geographic import all_specks, could_be_degrees
from swarmsim.geometry.terrain import Terrain
from swarmsim.progress import working_on
from swarmsim.scenario.schema import World
from swarmsim.scenario.shapes import Shape
from swarmsim.world.coordinates import FileContext


def read_area(shape: Shape, context: FileContext, *, is_whole_ground: bool = False) -> Area:
    """The area that a shape describes, or an `InputError` that names the item at fault."""
    if shape.circle:
        x, y = shape.circle.center
        return Area(circles=[Disk(x, y, shape.circle.radius)])
    if shape.wkt is not None:
        if (found := read_polygons(shape.wkt)).says_degrees and could_be_degrees(found.area.points()):
            context.warnings.append(
                "a shape's wkt names degrees, but was read as lengths. Save it as a file, and set world.geographic."
            )
        return _with_warning(found, "a shape's wkt", context)
    if shape.file is not None:
        found, name = polygons_of(shape.file, context.inputs), Path(shape.file).name
        points, bounds = found.area.points(), shapely.bounds(found.area.polygons)
        # Programs name degrees on plans in metres too, so the numbers must allow it.
        in_degrees = could_be_degrees(points) and (
            found.says_degrees or all_specks(bounds, is_whole_ground=is_whole_ground)
        )
        project = context.coordinates.conversion(
            points, shape.file, says_degrees=in_degrees, is_whole_ground=is_whole_ground
        )
        area = _with_warning(found, name, context)
        area = area.mapped(project) if project else area
        width, height = np.ptp(area.points(), axis=0)
        parts = _counted({"polygon": len(area.polygons), "circle": len(area.circles)})
        context.notes.append(f"{name}: {parts}, spanning {width:,.4g} by {height:,.4g}{' m' * bool(project)}.")
        return area
    outline = shapely.box(*shape.box[0], *shape.box[1]).exterior if shape.box else shape.polygon
    return checked_area(shapely.Polygon(outline, shape.holes))


def polygons_of(file: str, inputs: Inputs) -> Polygons:
    if inputs.read(file).startswith(GIS_START):
        raise InputError(f"{file}: this is a KMZ, a shapefile, a GeoPackage or an archive. {EXPORT}")
    text = inputs.text(file)
    with about(file), working_on(f"Reading {Path(file).name}"):
        return inputs.parsed(file, lambda: read_polygons(text))


def _with_warning(found: Polygons, name: str, context: FileContext) -> Area:
    if found.distortion:
        context.warnings.append(
            f"{name} is in {found.distortion}. For true metres, "
            "export it in degrees (EPSG:4326) and set world.geographic = true."
        )
    if found.skipped:
        context.warnings.append(
            f"{name}: skipped {_counted(found.skipped)} among the polygons, since they have no area."
        )
    return found.area


def _counted(numbers: Mapping[str, int]) -> str:
    return " and ".join(f"{number:,} {noun}{'s' * (number > 1)}" for noun, number in numbers.items() if number)


def read_terrain(world: World, context: FileContext, starts: Sequence[Geometry] = ()) -> Terrain:
    """On a map, `starts` choose the main ground."""
    ground, obstacles, problems = None, {}, Problems()
    if world.arena:
        with problems.gather("world.arena"):
            ground = read_area(world.arena, context, is_whole_ground=True).geometry()
    for number, shape in enumerate(world.obstacles):
        with problems.gather(key := f"world.obstacles[{number}]"):
            obstacles[key] = read_area(shape, context)
    problems.raise_any()
    for key, area in obstacles.items() if ground else ():
        if not shapely.envelope(area.geometry()).intersects(shapely.envelope(ground)):
            context.warnings.append(f"{key} lies wholly outside world.arena. Check its place and its unit.")
    if world.map:
        from swarmsim.world.maps import map_terrain  # only a map needs YAML and images

        with about("world.map"):
            return map_terrain(world.map, context.inputs, ground, obstacles, context.notes, context.warnings, starts)
    with working_on("Laying out the walls"):
        terrain = Terrain(ground, obstacles)
        if terrain.arena and terrain.free_part(terrain.arena).is_empty:
            raise InputError("world.arena: the obstacles cover all of it. Enlarge it, or remove some.")
    return terrain
