"""Areas from GeoJSON and well-known text."""

import json
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import shapely

from swarmsim import limits
from swarmsim.errors import InputError, Problems
from swarmsim.geometry.areas import Area, Disk, Geometry, checked_area
from swarmsim.interrupts import interruptible

EXPORT = "Export it as GeoJSON, with QGIS or `ogr2ogr shape.geojson FILE`."
GIS_START = (b"PK\3\4", b"\0\0\x27\x0a", b"SQLite format")  # of a KMZ or zip, a shapefile and a GeoPackage
_DEEPEST = 100  # GEOS reads WKT by recursion, and overflows the stack without an error
_TOO_DEEP = "the brackets are nested too deeply. List the polygons side by side."
_WKT_TYPES = r"GEOMETRYCOLLECTION|(?:MULTI)?(?:POLYGON|LINESTRING|POINT)"
_WITHOUT_AREA = {
    "Point": "point",
    "MultiPoint": "point",
    "LineString": "line",
    "MultiLineString": "line",
    "LinearRing": "line",
}
_MOST_PROBLEMS = 10


@dataclass
class Polygons:
    """What a file holds."""

    area: Area = field(default_factory=Area)
    skipped: Counter[str] = field(default_factory=Counter)
    """How many points and lines there were among the polygons."""
    says_degrees: bool = False
    """Whether it names longitude and latitude as its reference system."""
    distortion: str = ""
    """What is amiss with its lengths as metres, if its reference system shows anything."""

    def note_system(self, name: str) -> None:
        """`name` is any text that ends in the system's code, as `urn:ogc:def:crs:EPSG::2263` and `SRID=4326;` do."""
        self.says_degrees = bool(re.search(r"(?i)CRS:?(84|83|27)", name))
        codes = re.findall(r"(?<![\w.])\d{4,6}(?![\w.])", name)
        if self.says_degrees or not codes:
            return
        import pyproj

        for authority in ("EPSG", "ESRI"):
            with suppress(pyproj.exceptions.CRSError):
                system = pyproj.CRS.from_authority(authority, codes[-1]).to_2d()
                method = system.coordinate_operation.method_name if system.coordinate_operation else ""
                self.says_degrees, axis = system.is_geographic, system.axis_info[0]
                if re.match("Mercator|Popular Visualisation", method):
                    self.distortion = f"Mercator ({system.name}), which stretches lengths, to double at 60° of latitude"
                elif system.is_projected and axis.unit_conversion_factor != 1:
                    self.distortion = f"units of a {axis.unit_name} ({system.name}), which are not converted"
                return

    def add(self, geometry: Geometry) -> None:
        if geometry.geom_type in _WITHOUT_AREA:
            self.skipped[_WITHOUT_AREA[geometry.geom_type]] += 1
        elif geometry.geom_type != "Polygon":
            for part in geometry.geoms:
                self.add(part)
        elif not geometry.is_empty:
            self.area.extend(checked_area(geometry))


def read_polygons(text: str) -> Polygons:
    """From text in either format, which must have at least one."""
    found, problems = Polygons(), Problems()
    text = re.sub(r"(?m)^[ \t]*#.*", "", text)
    if not text.strip():
        raise InputError("the shape is empty. Give at least one polygon.")
    if text.lstrip().startswith("<"):
        raise InputError(f"this is XML, as KML, GML, GPX and SVG are. {EXPORT}")
    try:
        with warnings.catch_warnings(action="ignore"):  # about NaN, which is refused with a reason
            interruptible(_read_geojson if text.lstrip()[:1] in ("{", "[") else _read_wkt)(text, found, problems)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    if len(problems.found) > _MOST_PROBLEMS:
        problems.found[_MOST_PROBLEMS:] = [f"and {len(problems.found) - _MOST_PROBLEMS:,} more mistakes."]
    problems.raise_any()
    if found.skipped and not found.area:
        raise InputError(f"a {' or '.join(found.skipped)} has no area. Use polygons; draw a wall as a thin one.")
    if not found.area:
        raise InputError("the shape is empty. Give at least one polygon.")
    interruptible(found.area.close_seams)()
    return found


def _read_wkt(text: str, found: Polygons, problems: Problems) -> None:
    found.note_system(" ".join(re.findall(r"(?i)SRID=\d+;", text)))
    text = re.sub(r"(?i)SRID=\d+;", "", text).strip()
    # QGIS copies features as a table, with their attributes after a tab, and writes `PolygonZ`.
    if re.match(r"wkt_geom\b", text):
        text = "\n".join(line.partition("\t")[0] for line in text.split("\n")[1:])
    text = re.sub(rf"(?i)\b({_WKT_TYPES})(ZM|Z|M)\b", r"\1 \2", text)
    # A file may list one geometry after another.
    items = re.split(rf"(?i)(?:(?<=\))|(?<=EMPTY))[\s;]*+(?=(?:{_WKT_TYPES})\b)", text)
    for number, item in enumerate(items, 1):
        with problems.gather(f"item {number}" if len(items) > 1 else None):
            depths = accumulate(1 if bracket[0] == "(" else -1 for bracket in re.finditer(r"[()]", item))
            if any(depth > _DEEPEST for depth in depths):
                raise InputError(_TOO_DEEP)
            try:
                geometry = shapely.from_wkt(item.rstrip("; \n"), on_invalid="raise")
            except (shapely.errors.ShapelyError, NotImplementedError, UnicodeError) as error:
                raise InputError(
                    f"not valid WKT or GeoJSON ({str(error).strip()[:100]}). Write POLYGON ((0 0, 1 0, 1 1, 0 0))."
                ) from None
            if "CURVE" in item.upper() or "CIRCULAR" in item.upper() or "SURFACE" in item.upper():
                raise InputError("curves are not read. Export them as polygons.")
            found.add(geometry)


def _read_geojson(text: str, found: Polygons, problems: Problems) -> None:
    try:
        # GDAL can also write one feature a line.
        lines = [line for line in text.split("\n") if line.strip()]
        one_a_line = len(lines) > 1 and all(line[0] == "{" and line.rstrip()[-1] == "}" for line in lines)
        document = json.loads(f"[{','.join(lines)}]" if one_a_line else text)
    except ValueError as error:
        raise InputError(f"not valid JSON ({error}). Correct it, or export the file again.") from None
    found.note_system(str(document.get("crs")) if isinstance(document, dict) else "")
    for number, feature in enumerate(_members(document, "FeatureCollection", "features"), 1):
        is_feature = _is_a(feature, "Feature")
        properties = feature["properties"] if is_feature and isinstance(feature.get("properties"), dict) else {}
        name = f" ({properties['name']})" if properties.get("name") else ""
        with problems.gather(f"feature {number}{name}"):
            for geometry in _members(
                feature.get("geometry") if is_feature else feature, "GeometryCollection", "geometries"
            ):
                _read_geometry(geometry, properties, found)


def _is_a(item: Any, kind: str) -> bool:
    return isinstance(item, dict) and str(item.get("type")).lower() == kind.lower()


def _members(item: Any, collection: str, key: str) -> Iterator[Any]:
    """What is in a collection, however it is nested."""
    if _is_a(item, collection):
        yield from _members(item.get(key), collection, key)
    elif isinstance(item, list):
        for member in item:
            yield from _members(member, collection, key)
    elif item is not None:
        yield item


def _read_geometry(geometry: Any, properties: dict[str, Any], found: Polygons) -> None:
    try:
        kind, coordinates = geometry["type"], _in_the_plane(geometry["coordinates"])
        if _is_a(geometry, "Point") and properties.get("radius") is not None:
            disk = Disk(*map(float, [*coordinates, properties["radius"]]))
            if not (disk.radius > 0 and all(abs(number) <= limits.MAGNITUDE for number in disk)):
                raise ValueError
            return found.area.circles.append(disk)
        if kind in _WITHOUT_AREA:
            return found.skipped.update([_WITHOUT_AREA[kind]])
        parsed = shapely.geometry.shape({"type": kind, "coordinates": coordinates})
    except (shapely.errors.ShapelyError, AttributeError, LookupError, OverflowError, TypeError, ValueError):
        raise InputError(
            "not a GeoJSON geometry. Give a Polygon's `type` and `coordinates`, or a Point with a positive `radius`."
        ) from None
    return found.add(parsed)


def _in_the_plane(coordinates: Any) -> Any:
    """Without each position's height and measure, and without parts that are empty."""
    if coordinates and not isinstance(coordinates[0], list):
        return coordinates[:2]
    return [part for part in map(_in_the_plane, coordinates) if part]
