"""Maps: both formats cell for cell, their polygons, where bodies start, and carrying them elsewhere."""

import io
import math
import pickle
import shutil
import struct
import zlib
from pathlib import Path

import numpy as np
import pygame
import pytest
import shapely
from PIL import Image
from scipy import ndimage

import swarmsim
from swarmsim import limits
from swarmsim.engine.archive import ScenarioArchive
from swarmsim.engine.loading import look_at
from swarmsim.errors import InputError, ScenarioWarning
from swarmsim.formats.inputs import Inputs
from swarmsim.geometry import walls as wall_kernels
from swarmsim.geometry.areas import Area, Disk
from swarmsim.geometry.cells import floor_of
from swarmsim.geometry.terrain import Terrain
from swarmsim.numerics.kernel import lean_kernel
from swarmsim.numerics.vectors import unit
from swarmsim.render.background import Background
from swarmsim.render.camera import View
from swarmsim.render.style import Style
from swarmsim.scenario.schema import Map
from swarmsim.scenario.shapes import Spawn
from swarmsim.studies.fingerprint import fingerprint
from swarmsim.world.maps import map_terrain, read_grid
from swarmsim.world.spawning import Spawner
from tests.support import history, steady

# A hall, a room behind a door at the top right, and a pocket that meets the hall only at a corner.
ROOMS = ["......@...", "..........", "......@...", "......@@@@", "@@@@@@..@@"]


def moving_ai(rows):
    return f"type octile\nheight {len(rows)}\nwidth {len(rows[0])}\nmap\n" + "\n".join(rows) + "\n"


def ros_yaml(**keys):
    usual = {"image": "m.img", "resolution": 1, "origin": [0, 0, 0], "negate": 0}
    usual |= {"occupied_thresh": 0.65, "free_thresh": 0.25}
    return "".join(f"{key}: {value}\n" for key, value in (usual | keys).items() if value is not None)


def pgm(grey, white=255):
    return (
        b"P5\n# made here\n%d %d\n%d\n" % (*grey.shape[::-1], white)
        + grey.astype(">u2" if white > 255 else "u1").tobytes()
    )


def png(pixels, mode=None, **options):
    image, file = Image.fromarray(pixels), io.BytesIO()
    (image.convert(mode) if mode else image).save(file, "png", **options)
    return file.getvalue()


def held(text, image=b""):
    return Inputs({"m": text if isinstance(text, bytes) else text.encode(), "m.img": image})


def free_cells(text, image=b""):
    """With the top row first, as in the files."""
    return read_grid(Map(file="m"), held(text, image)).free[::-1]


def rooms(tmp_path, keys=None, controller=None):
    (tmp_path / "rooms.map").write_text(moving_ai(ROOMS))
    (tmp_path / "rooms.toml").write_text('steps = 5\nworld.map.file = "rooms.map"\n')
    return swarmsim.load(tmp_path / "rooms.toml", keys, controller=controller)


ENCODINGS = {
    "pgm": pgm,
    "plain pgm": lambda grey: b"P2 %d %d 255\n" % grey.shape[::-1] + " ".join(map(str, grey.flat)).encode() + b"\n",
    "16-bit pgm": lambda grey: pgm(grey.astype(int) * 257, 65535),
    "10-bit pgm": lambda grey: pgm(grey.astype(int) * 4, 1020),
    "png": png,
    "16-bit png": lambda grey: png(grey.astype(np.uint16) * 257),
    **{mode: lambda grey, mode=mode: png(grey, mode) for mode in ("P", "LA", "RGB", "RGBA")},
}


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_random_ros_maps_read_back_cell_for_cell(encoding):
    for seed in range(20):
        random, negate = np.random.default_rng(seed), seed % 2
        grey = random.integers(0, 256, random.integers(1, 12, 2), np.uint8)
        most = random.integers(0, 160)
        text = ros_yaml(negate=negate, free_thresh=(most + 0.5) / 255)
        assert np.array_equal(free_cells(text, ENCODINGS[encoding](grey)), (grey if negate else 255 - grey) <= most)


def test_random_moving_ai_maps_read_back_cell_for_cell():
    for seed in range(50):
        random = np.random.default_rng(seed)
        rows = ["".join(row) for row in random.choice(list(".GS@OTW"), random.integers(1, 12, 2))]
        content = moving_ai(rows).replace("\n", ("\n", "\r\n", " \n")[seed % 3]).encode(("utf-8", "utf-16")[seed % 2])
        assert free_cells(content).tolist() == [[cell in ".GS" for cell in row] for row in rows]


def test_thresholds_modes_colour_and_alpha():
    grey = pgm(np.array([[0, 100, 204, 205, 255]]))
    assert free_cells(ros_yaml(free_thresh="2e-1"), grey).tolist() == [[0, 0, 1, 1, 1]]
    assert free_cells(ros_yaml(free_thresh=0.196, mode="scale"), grey).tolist() == [[0, 0, 0, 0, 1]]
    assert free_cells(ros_yaml(mode="raw", negate="true"), grey).tolist() == [[1, 0, 0, 0, 0]]
    colours = np.array([[[255, 70, 255, 255], [255, 255, 0, 255], [255, 255, 255, 254]]], np.uint8)
    assert free_cells(ros_yaml(), png(colours)).tolist() == [[1, 0, 0]]
    for pixels in (np.array([[254, 255]], np.uint8), np.array([[65000, 65535]], np.uint16)):
        assert free_cells(ros_yaml(), png(pixels, transparency=int(pixels[0, 0]))).tolist() == [[0, 1]]


def test_the_last_row_lies_at_the_origin_and_the_yaw_turns_about_it():
    inputs = held(ros_yaml(resolution=0.5, origin=[10, 20, math.pi / 2]), pgm(np.array([[0, 0, 0], [0, 255, 255]])))
    assert map_terrain(Map(file="m"), inputs, None, {}, [], []).main.bounds == pytest.approx((9.5, 20.5, 10, 21.5))


@pytest.mark.parametrize("seed", range(25))
def test_polygons_are_the_cells_and_corners_do_not_connect(seed):
    random = np.random.default_rng(seed)
    free = random.random(random.integers(2, 40, 2)) < random.uniform(0.4, 0.9)
    free[0, 0], yaw = True, seed % 2 * random.uniform(-3, 3)
    terrain = Terrain(None, {}, floor := floor_of(free, 0.3, (5, -2, yaw)))
    assert all(shape.is_valid for shape in floor)
    row, column = np.indices(free.shape) + 0.5
    centres = 5 - 2j + 0.3 * (column + 1j * row) * np.exp(1j * yaw)
    assert np.array_equal(shapely.contains_xy(floor.free, centres.real, centres.imag), free)
    labels, count = ndimage.label(free)
    largest = np.bincount(labels[free]).max()
    assert len(terrain.pockets.geoms) == count - 1
    assert terrain.free_part(terrain.arena).area == pytest.approx(0.09 * largest, rel=1e-5)
    spawner = Spawner(Spawn(anywhere=True), 5, terrain, 0, None)
    assert spawner._shares[-1] == pytest.approx(0.09 * largest, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ros_yaml(resolution=None), "resolution: missing"),
        (ros_yaml(resolution="0,05"), "resolution: '0,05' is not a number"),
        (ros_yaml(origin=[0, 0]), "origin: must be x, y and yaw"),
        (ros_yaml(origin="[0, nan, 0]"), "origin: 'nan'"),
        (ros_yaml(free_thresh=0.9), "above occupied_thresh"),
        (ros_yaml(mode="fancy"), "mode: 'fancy'"),
        (ros_yaml(negate=1), "no cell is free"),
        (ros_yaml(image="lost.pgm"), "image: lost.pgm: no such file"),
        (ros_yaml() + "negate: 1\n", "given twice"),
        (pgm(np.zeros((2, 2))), "Name the ROS map's .yaml"),
        (moving_ai(["..", ".x"]), "line 6 has 'x'"),
        (moving_ai(["..", "..."]), "row 2 has 3 cells"),
        (moving_ai([".."]) + "..\n", "more rows"),
        ("type octile\nheight 90000\nwidth 90000\nmap\n", "limit of 25,000,000"),
    ],
)
def test_mistakes_are_named(text, words):
    with pytest.raises(InputError, match=f"^m: .*{words}"):
        map_terrain(Map(file="m"), held(text, pgm(np.full((2, 2), 255))), None, {}, [], [])


@pytest.mark.parametrize("side", [5001, 11000, 200_000])
def test_a_large_image_is_refused_from_its_header(side):
    header = b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0)
    small = png(np.zeros((1, 1), np.uint8))
    for image in (
        b"P5 %d %d 255\n" % (side, side),
        small[:12] + header + struct.pack(">I", zlib.crc32(header)) + small[33:],
    ):
        with pytest.raises(InputError, match="limit of 25,000,000"):
            free_cells(ros_yaml(), image)


def test_too_many_walls_are_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "MAP_WALLS", 10)
    with pytest.raises(InputError, match="16 straight pieces of wall"):
        rooms(tmp_path)


def test_damaged_bytes_end_in_a_refusal_or_a_valid_reading():
    random, read = np.random.default_rng(0), 0
    grey = random.choice(np.array([0, 205, 254], np.uint8), (6, 7))
    pairs = [(moving_ai(ROOMS).encode(), b"")] + [(ros_yaml().encode(), encode(grey)) for encode in ENCODINGS.values()]
    for trial in range(1100):
        files = list(pairs[trial % len(pairs)])
        which = random.integers(2) if files[1] else 0
        at = random.integers(len(files[which]))
        noise = random.bytes(random.integers(3)) if trial % 2 else bytes([random.choice(list(b"09-.:[&*!\n @"))])
        files[which] = files[which][:at] + noise + files[which][at + random.choice([0, 1, 1, 5, 999]) :]
        try:
            main = map_terrain(Map(file="m"), held(*files), None, {}, [], []).main
        except InputError as error:
            assert str(error).startswith("m: ")
        else:
            read += 1
            assert main.is_valid and main.area > 0
    assert 50 < read < 1000


@pytest.mark.filterwarnings("error")
def test_bodies_start_all_over_the_main_ground_and_nowhere_else(tmp_path):
    for keys in ({}, {f"{table}.spawn.box": [[-5, -5], [20, 20]] for table in ("agents", "targets")}):
        for places in history(rooms(tmp_path, {"agents.count": 600, "steps": 1, **keys}))[:, 0]:
            cells = {(4 - int(y), int(x)) for x, y in places}
            assert cells == {(row, column) for row in range(4) for column in range(10) if ROOMS[row][column] == "."}


@pytest.mark.filterwarnings("error")
def test_routes_on_a_map_give_no_warning_about_the_spawn_that_nobody_gave(tmp_path):
    rooms(
        tmp_path, {"targets.motion": {"kind": "route", "routes": [{"polyline": [[1, 2], [4, 2]]}]}, "agents.count": 1}
    )


@pytest.mark.parametrize(
    ("spawn", "words"),
    [
        ({"point": [6.5, 0.5]}, "closed pocket"),
        ({"box": [[6, 0], [8, 1]]}, "closed pockets"),
        ({"point": [6.5, 2.5]}, "wall of the map"),
    ],
)
def test_a_start_that_is_cut_off_from_the_others_is_refused(tmp_path, spawn, words):
    with pytest.raises(InputError, match=f"agents.spawn: .*{words}"):
        rooms(tmp_path, {"agents.spawn": spawn, "targets.spawn.point": [2, 3]})


def test_a_clearance_closes_doors_that_are_too_narrow(tmp_path):
    terrain = rooms(tmp_path).prepared.layout.terrain
    for clearance, passes in ((0.48, True), (0.52, False)):
        ground = terrain.free_part(shapely.box(0, 0, 10, 5), clearance)
        assert ground.contains(shapely.Point(8.5, 3.5)) == passes
        assert ground.distance(terrain.obstacles) >= clearance
    Spawner(Spawn(point=[8.5, 3.5]), 1, terrain, 0, None, 0.48)
    with pytest.raises(InputError, match="no way to the main free ground"):
        Spawner(Spawn(point=[8.5, 3.5]), 1, terrain, 0, None, 0.52)


def test_outer_walls_are_sensed_and_no_body_slips_through_a_corner(tmp_path):
    scenario = rooms(tmp_path, {"agents.count": 1, "agents.spawn.point": [5.5, 1.5]}, steady([1, -1]))
    assert history(scenario)[0, -1, 0] == pytest.approx([6, 1], abs=1e-6)
    assert scenario.prepared.layout.terrain.walls.distance(np.array([[0.25, 3.0]]), 10.0) == pytest.approx(0.25)


def test_a_map_combines_with_an_arena_and_obstacles(tmp_path):
    keys = {"world.arena.box": [[2, 0], [10, 5]], "world.obstacles": [{"box": [[6, 2.5], [7, 4.5]]}]}
    layout = rooms(tmp_path, keys).prepared.layout
    assert layout.terrain.main.equals(shapely.box(2, 1, 6, 5))
    assert "2 closed pockets, with an area of 11" in layout.notes[1]
    assert layout.terrain.walls.distance(np.array([[2.1, 3.0]]), 10.0) == pytest.approx(2)  # the arena is not sensed
    with pytest.raises(InputError, match="leave none of its free cells"):
        rooms(tmp_path, {"world.arena.box": [[20, 0], [30, 5]]})


@lean_kernel
def scan(x, y, reach, walls, starts, grid):
    return wall_kernels._scan(x, y, reach, walls, starts, grid)


@pytest.mark.parametrize("disks", [0, 6])
def test_the_search_for_the_nearest_wall_matches_a_scan_to_the_bit(disks):
    random = np.random.default_rng(disks)
    circles = Area(circles=[Disk(*row) for row in random.uniform((0, 0, 0.3), (30, 20, 2), (disks, 3))])
    for yaw in (0, 0.4):
        walls = Terrain(None, {"": circles}, floor_of(random.random((20, 30)) < 0.93, 1.0, (0, 0, yaw))).walls
        ties = random.integers(-8, 64, (1500, 2)) / 2
        points = np.vstack((random.uniform(-15, 40, (3000, 2)), ties))
        for reach in (0.0, 0.5, 10.0):
            scanned = np.array([scan(x, y, reach, *walls._index) for x, y in points])
            assert np.array_equal(walls.distance(points, reach), scanned[:, 0])
            assert np.array_equal(walls.away(points, reach), unit(scanned[:, 1:].copy()))


@pytest.mark.parametrize("image", ["m.pgm", "pictures/m.pgm", "../m: 1.pgm", "absolute"])
def test_a_map_travels_with_its_image(tmp_path, image):
    home = tmp_path / "home" / "maps"
    image = str(tmp_path / "home" / "far.pgm") if image == "absolute" else image
    (home / "pictures").mkdir(parents=True)
    grey = np.array([[254 * (cell == ".") for cell in row] for row in ROOMS])
    (home / image).write_bytes(pgm(grey))
    (home / "m.yaml").write_text(ros_yaml(image=f"'{image}'  # scanned"))
    (home / "s.toml").write_text('steps = 5\nworld.map.file = "m.yaml"\n')
    scenario = swarmsim.load(home / "s.toml")
    (home / image).write_bytes(pgm(grey[::-1]))
    assert fingerprint(swarmsim.load(scenario), {}) == fingerprint(scenario, {})
    assert fingerprint(swarmsim.load(scenario, {"world.map.file": home / "m.yaml"}), {}) != fingerprint(scenario, {})
    shutil.rmtree(home.parent)
    saved = ScenarioArchive.of(scenario).write(tmp_path / "out")
    assert {path.name for path in (tmp_path / "out" / "inputs").iterdir()} == {"m.yaml", Path(image).name}
    assert look_at(saved).prepared.layout.terrain.main.area == 34
    for copy in (swarmsim.load(saved), pickle.loads(pickle.dumps(scenario))):
        assert np.array_equal(history(copy), history(scenario))
        assert fingerprint(copy, {}) == fingerprint(scenario, {})


def test_walls_are_drawn_where_they_are_and_the_ground_shows_through(tmp_path):
    background, style = Background(rooms(tmp_path)), Style.for_size("dark", (400, 300))
    surface = pygame.Surface((400, 300))
    for centre in ([5.0, 2.5], [5.0, 2.5], [6.0, 1.5]):
        view = View(pygame.Rect(20, 10, 380, 290), np.array(centre), 25.0)
        surface.fill("red")
        background.draw_obstacles(surface, view, style)
        hall, wall = (surface.get_at(view.to_screen(np.array(at)).astype(int)) for at in ([5.5, 2.5], [6.5, 2.5]))
        assert (hall, wall) == (pygame.Color("red"), pygame.Color(style.theme.wall))


def test_the_warehouse_has_no_way_narrower_than_its_aisles():
    terrain = swarmsim.load("warehouse").prepared.layout.terrain
    assert terrain.pockets.is_empty
    rings = shapely.get_rings(terrain.main)
    assert shapely.distance(rings[:, None], rings)[~np.eye(len(rings), dtype=bool)].min() >= 1.2
    missed = terrain.main.difference(terrain.reachable(0.6).buffer(0.61, join_style="mitre"))
    assert missed.buffer(-0.05).is_empty  # only the notches between the cells of round things
    assert len(terrain.reachable(0.6).interiors) == len(terrain.main.interiors)


RING = (
    ["." * 30] * 8
    + [
        f"{'.' * 8}{row}{'.' * 8}"
        for row in ["@" * 14, *["@............@"] * 3, "@...@@@@@@...@", *["@...@....@...@"] * 4, "@...@@@@@@...@"]
        + ["@............@"] * 3
        + ["@" * 14]
    ]
    + ["." * 30] * 8
)
LAP = [[10.5, 10.5], [19.5, 10.5], [19.5, 19.5], [10.5, 19.5]]


@pytest.mark.filterwarnings("ignore::swarmsim.ScenarioWarning")
@pytest.mark.parametrize(
    ("keys", "area"),
    [
        ({}, 900 - 14**2),
        ({"agents.spawn.box": [[0, 0], [30, 30]]}, 900 - 14**2),
        ({"agents.spawn.point": [10.5, 10.5]}, 108),
        ({"targets.spawn.positions": [[15, 15]]}, 16),
        ({"agents.spawn.box": [[7.5, 9], [12, 12]]}, 108),
        ({"agents.spawn.box": [[0, 0], [30, 30]], "targets.spawn.point": [10.5, 10.5]}, 108),
        ({"targets.motion": {"kind": "route", "routes": [{"polyline": LAP, "closed": True}]}}, 108),
        ({"targets.motion": {"kind": "recorded", "file": "lap.csv"}}, 108),
    ],
)
def test_a_given_start_chooses_the_ground(here, keys, area):
    (here / "ring.map").write_text(moving_ai(RING))
    (here / "lap.csv").write_text("t,x,y\n" + "".join(f"{t},{x},{y}\n" for t, (x, y) in enumerate(LAP)))
    scenario = swarmsim.load("tracking", {"world.map.file": "ring.map", "agents.count": 1, "steps": 1, **keys})
    layout = scenario.prepared.layout
    assert layout.terrain.main.area == area
    assert shapely.contains_xy(layout.terrain.main, *history(scenario).reshape(-1, 2).T).all()
    assert len(set(layout.notes)) == len(layout.notes)


def test_a_start_chooses_its_side_of_a_door_that_is_too_narrow(tmp_path):
    scenario = rooms(tmp_path, {"agents.count": 1, "agents.radius": 0.52, "agents.spawn.point": [8.5, 3.5]})
    assert history(scenario)[1, 0, 0, 0] > 7


def test_the_picture_shades_the_ground_that_is_cut_off(cli, here):
    (here / "ring.map").write_text(moving_ai(RING))
    shaded = []
    for start in ([10.5, 10.5], [1.5, 1.5]):
        cli(f"check tracking --set world.map.file=ring.map --set 'agents.spawn.point={start}' --picture a.png")
        shaded.append((np.array(Image.open("a.png"))[..., :3] == (0xE3, 0xE6, 0xEB)).all(axis=2).sum())
    assert shaded[0] / shaded[1] == pytest.approx((704 + 16) / (108 + 16), rel=0.1)


@pytest.mark.parametrize("gap", [0, 1, 6], ids=["walled", "too narrow for a robot", "open"])
def test_bodies_start_on_mapped_floor_where_unexplored_grey_reads_as_free(here, gap):
    grey = np.full((80, 80), 205)
    grey[19:61, 19:61], grey[20:60, 20:60], grey[19, 30 : 30 + gap] = 0, 254, 254
    (here / "m.img").write_bytes(pgm(grey))
    keys = {"world.map.file": "m.yaml", "agents.count": 20, "agents.min_spacing": 0, "steps": 1}
    (here / "m.yaml").write_text(ros_yaml(resolution=0.2))
    with pytest.warns(ScenarioWarning, match="grey of unexplored ground reads as free.*0.196"):
        starts = history(swarmsim.load("warehouse", keys))[:, 0]
    assert ((starts > 4) & (starts < 12.2)).all()
    assert not read_grid(Map(file="m"), held(ros_yaml(free_thresh=0.196), pgm(grey))).warnings


def test_the_hint_for_a_missing_threshold_blocks_unexplored_grey():
    with pytest.raises(InputError, match=r"`free_thresh: 0\.196`"):
        free_cells(ros_yaml(free_thresh=None))


@pytest.mark.parametrize(("colour", "differs"), [((255, 255, 0), True), ((255, 70, 255), True), ((255, 0, 0), False)])
def test_colours_that_nav2_reads_otherwise_are_warned_of(colour, differs):
    grid = read_grid(Map(file="m"), held(ros_yaml(), png(np.array([[colour, (255, 255, 255)]], np.uint8))))
    assert ["in 1 of the cells" in warning for warning in grid.warnings] == [True] * differs


@pytest.mark.parametrize("yaw", ["-nan", "nan", ".NaN"])
def test_a_yaw_that_is_not_a_number_is_zero(yaw):
    grid = read_grid(Map(file="m"), held(ros_yaml(origin=f"[1, 2, {yaw}]"), pgm(np.full((2, 2), 255))))
    assert grid.origin == (1, 2, 0)
    assert "read as 0" in grid.warnings[0]


@pytest.mark.parametrize("yaw", [0, 0.7])
def test_walls_at_utm_coordinates_stop_bodies_as_they_do_at_the_origin(yaw):
    dice, far = np.random.default_rng(0), np.array([680_000.0, 5_700_000.0])
    free = dice.random((40, 40)) < 0.85
    near, away = (Terrain(None, {}, floor_of(free, 0.05, (*origin, yaw))) for origin in ((0, 0), far))
    assert away.reachable().area == pytest.approx(near.reachable().area, rel=0.02)
    points = dice.uniform(-2, 3, (4000, 2)) + far
    points = points[shapely.contains_xy(away.reachable(), *points.T)]
    first = points
    for _ in range(100):
        points = points + away.walls.slide(points, dice.normal(0, 0.05, points.shape))[0]
        assert shapely.contains_xy(away.main, *points.T).all()
    assert np.median(np.hypot(*(points - first).T)) > 0.2


def test_an_image_above_a_linked_folder_is_found_and_travels(here):
    (here / "real/maps").mkdir(parents=True)
    (here / "link").symlink_to(here / "real/maps")
    (here / "real/m.pgm").write_bytes(pgm(np.full((3, 4), 254)))
    (here / "m.pgm").write_bytes(pgm(np.full((2, 2), 254)))
    (here / "link/m.yaml").write_text(ros_yaml(image="../m.pgm"))
    scenario = swarmsim.load("tracking", {"world.map.file": "link/m.yaml"})
    shutil.rmtree(here / "real")
    for copy in (
        scenario,
        pickle.loads(pickle.dumps(scenario)),
        look_at(ScenarioArchive.of(scenario).write(here / "out")),
    ):
        assert copy.prepared.layout.terrain.main.area == 12


def test_a_map_above_a_scenarios_linked_folder_is_found(here):
    (here / "real/scenarios").mkdir(parents=True)
    (here / "link").symlink_to(here / "real/scenarios")
    (here / "real/rooms.map").write_text(moving_ai(ROOMS))
    (here / "link/s.toml").write_text('world.map.file = "../rooms.map"')
    assert swarmsim.load("link/s.toml").prepared.layout.terrain.main.area == 34


@pytest.mark.parametrize("how", ["png", "bmp", "gif", "jpg", "transparent", "turned", "16 bits"])
def test_a_painted_picture_is_a_map_however_it_was_saved(here, how):
    free = np.array([[cell == "." for cell in row] for row in ROOMS]).repeat(8, 0).repeat(8, 1)
    picture = Image.fromarray(np.where(free[..., None], (255, 240, 120), (20, 20, 150)).astype(np.uint8))
    name, exif = f"room.{how}" if len(how) == 3 else "room.png", Image.Exif()
    if how == "transparent":
        picture = Image.fromarray(np.where(free[..., None], 0, (0, 0, 0, 230)).astype(np.uint8))
    elif how == "turned":
        picture, exif[0x0112] = picture.transpose(Image.Transpose.ROTATE_90), 6
    elif how == "16 bits":
        picture = Image.fromarray(np.where(free, 60000, 9000).astype(np.uint16))
    picture.save(name, exif=exif)
    grid = read_grid(Map(file=name, cell=0.05), Inputs())
    assert (grid.free == free[::-1]).all() and grid.cell == 0.05


def test_a_picture_goes_with_the_results(cli, here):
    Image.new("L", (60, 40), 255).save("room.png")
    cli("run tracking --set world.map.file=room.png --set world.map.cell=1 --set steps=3 --out out")
    Path("room.png").unlink()
    assert "60" in cli("check out/scenario.toml").out
