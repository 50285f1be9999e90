"""`swarmsim localise` on made-up and simulated logs, whose truth is known."""

import tomllib
from contextlib import nullcontext

import numpy as np
import pytest
from PIL import Image

import swarmsim
from swarmsim.estimation import ekf
from swarmsim.localisation.links import _moments
from swarmsim.progress import shown_by
from tests.support import read_csv

HEADER = "time,robot,x,y,heading,other,range"
SHORT = f"{HEADER}\n0,A,0,0,0,L,5\n1,A,1,0,0.5,L,4.25\n2,A,2,1,1,,\n2,A,,,,L,3.5\n"


def made_up(seconds=60, sigma=0.05, ranges_every=1):
    """Two robots with frames of their own, which range each other in turn, and a beacon. Returns lines and truth."""
    rng, lines, truth = np.random.default_rng(0), [HEADER], []
    for step in range(10 * seconds):
        t = step / 10
        poses = {
            "A": (2 * np.exp(0.25j * t), 0.25 * t + np.pi / 2),
            "=B": (5 + 1j + 1.5 * np.sin(0.3 * t) + 2j * np.sin(0.17 * t), -0.2 * t),
            "007": (-1 + 4j, 0),
        }
        for name, origin, angle in (("A", 3 - 8j, 2.0), ("=B", 40j, -1.1)):
            place, heading = (poses[name][0] - origin) * np.exp(-1j * angle), poses[name][1] - angle
            lines.append(f"{t},{name},{place.real:.4f},{place.imag:.4f},{np.angle(np.exp(1j * heading)):.4f},,")
        for robot, other in [("A", "007"), ("A", "=B") if step % 2 else ("=B", "A")] * (step % ranges_every == 0):
            truth.append((poses[other][0] - poses[robot][0]) * np.exp(-1j * poses[robot][1]))
            lines.append(f"{t},{robot},,,,{other},{abs(truth[-1]) + rng.normal(0, sigma):.4f}")
    return lines, np.array(truth)


def localise(here, lines, **options):
    (here / "log.csv").write_text(lines if isinstance(lines, str) else "\n".join(lines), encoding="utf-8")
    return swarmsim.localise("log.csv", **options)


def judged(estimates, truth):
    """Each error's length, and whether it is inside the 95% ellipse."""
    error, (a, b, c) = truth - estimates["x"] - 1j * estimates["y"], (estimates[key] for key in ("sxx", "sxy", "syy"))
    return abs(error), c * error.real**2 - 2 * b * error.real * error.imag + a * error.imag**2 < 5.99 * (a * c - b * b)


@pytest.mark.parametrize("sigma", [0.02, 0.15])
def test_both_ends_and_a_beacon_are_placed_and_the_noise_is_found(here, sigma):
    lines, truth = made_up(sigma=sigma)
    shares = []
    with shown_by(lambda label: nullcontext(shares.append if label == "Localising" else lambda share: None)):
        found = localise(here, lines)
    estimates = found.estimates
    errors, inside = judged(estimates, truth)
    for other in ("A", "=B", "007"):
        assert np.median(errors[(estimates["other"] == other) & (estimates["time"] > 40)]) < 0.15 + 2 * sigma
    assert inside.mean() > 0.9
    assert [keys["sigma"] for keys in found.noise.values()] == pytest.approx([sigma] * 2, rel=0.12)
    assert sum(shares) == pytest.approx(1)


def test_the_mean_and_covariance_are_those_of_samples_from_the_arc():
    rng, guess, out = np.random.default_rng(0), np.zeros(1, ekf.hypothesis_type(8)), np.empty(5)
    root = rng.normal(0, 0.2, (3, 3))
    guess["weight"], guess["x"][0, :3], guess["P"][0, :3, :3] = 1, (3, 0.7, -2), root @ root.T
    r, bearing, frame = rng.multivariate_normal((3, 0.7, -2), root @ root.T, 100_000).T
    for is_second, points in ((False, r * np.exp(1j * bearing)), (True, -r * np.exp(1j * (bearing - frame)))):
        _moments(guess, is_second, 0.4, out)
        points *= np.exp(-0.4j)
        covariance = np.cov(points.real, points.imag)[np.triu_indices(2)]
        assert out == pytest.approx([points.real.mean(), points.imag.mean(), *covariance], abs=0.01)


@pytest.mark.parametrize("ranges_every", [1, 23])
def test_no_later_row_is_used(here, ranges_every):
    lines = made_up(12, ranges_every=ranges_every)[0]
    lines[1:] = sorted(lines[1:], key=lambda line: (float(line.split(",")[0]), line.split(",")[1]))  # poses come late
    whole = localise(here, lines).estimates
    for end in [at + 1 for at, line in enumerate(lines) if at and not line.endswith(",")][:12]:
        part = localise(here, lines[:end]).estimates
        assert all((column == whole[name][: len(column)]).all() for name, column in part.items())


def test_a_range_that_both_ends_logged_counts_once(here):
    lines, twice = made_up(10)[0], []
    for line in lines:
        time, robot, *_, other, reading = line.split(",")
        twice += [line, f"{time},{other},,,,{robot},{reading}"][: 2 if other in ("A", "=B") else 1]
    assert localise(here, twice).noise == localise(here, lines).noise


def test_a_simulated_runs_log_gives_that_runs_truth(cli, here):
    cli("run lab --runs 1 --set steps=700 --set agents.count=4 --out run --log --trajectories")
    bodies = {
        (round(float(row["time"]), 3), row["id"]): (complex(float(row["x"]), float(row["y"])), row["heading"])
        for row in read_csv("run/trajectories.csv")
    }
    found = swarmsim.localise("run/log.csv", speed=0.08)
    estimates, truth = found.estimates, []
    for time, robot, other in zip(estimates["time"].round(3), estimates["robot"], estimates["other"], strict=True):
        (place, heading), (there, _) = bodies[time, robot], bodies[time, other]
        truth.append((there - place) * np.exp(-1j * float(heading)))
    errors, inside = judged(estimates, np.array(truth))
    assert np.median(errors[estimates["time"] > 35]) < 0.5
    assert inside.mean() > 0.8
    assert np.median([keys["sigma"] for keys in found.noise.values() if keys]) == pytest.approx(0.05, rel=0.25)


def test_the_command_writes_a_table_a_picture_and_keys_that_a_scenario_takes(cli, here):
    (here / "log.csv").write_text("\n".join(made_up(20)[0]), encoding="utf-8")
    printed = cli("localise log.csv --out found.csv --picture found.png").out
    rows = read_csv("found.csv")
    assert (",".join(rows[0]), len(rows)) == ("time,robot,other,x,y,sxx,sxy,syy", 400)
    assert {row["other"] for row in rows} == {"A", "'=B", "007"}
    noise = tomllib.loads(printed[printed.index("[sensing.noise]") :])["sensing"]["noise"]
    assert swarmsim.load("lab", {"sensing.noise": noise}).sensing.noise.sigma == pytest.approx(0.05, rel=0.2)
    assert (np.array(Image.open("found.png").convert("RGB")) == (0x00, 0x9E, 0x73)).all(axis=2).any()  # the beacon


def test_no_file_is_lost(cli, here):
    (here / "log.csv").write_text(SHORT)
    (here / "mine.csv").write_text("mine")
    assert "is the log itself" in cli("localise log.csv --out ./log.csv --force", 2).err
    assert "--force" in cli("localise log.csv --out mine.csv", 2).err
    assert "no folder" in cli("localise log.csv --out mine.csv --force --picture none/a.png", 2).err
    assert "--speed" in cli("localise log.csv --out mine.csv --force --speed nan", 2).err
    assert ((here / "log.csv").read_text(), (here / "mine.csv").read_text()) == (SHORT, "mine")
    cli("localise log.csv --out mine.csv --force")
    assert len(read_csv("mine.csv")) == 3


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffA test\r\n\r\n" + SHORT.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        SHORT.replace("range\n", "range\n[s],-,m,m,rad,-,m\n"),
        "# " + SHORT.replace(",,,,", ",NaN,NaN,NaN,").replace("1,,", "1,NA,inf") + HEADER,
        "note,Range (mm),Other,Time [ms],Robot,X,Y,Heading\n,5000,L,0,A,0,0,0\nhm,4250,L,1000,A,1,0,0.5\n"
        ",3500,L,2000,A,2,1,1",
        SHORT.replace("\n0,", "\n2024-05-01 10:00:00,")
        .replace("\n1,", "\n2024-05-01 10:00:01,")
        .replace("\n2,", "\n2024-05-01 10:00:02,"),
    ],
)
def test_a_log_as_people_save_it_reads_the_same(here, text):
    clean, saved = (localise(here, each).estimates for each in (SHORT, text))
    assert all(saved[name].tolist() == pytest.approx(column.tolist()) for name, column in clean.items())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("heading", "yaw", "lacks heading"),
        ("range", "range (yd)", "line 1: range is in 'yd'"),
        ("range", "range,x", "two columns are called x"),
        ("\n1,A", "\n3,A", "line 4: time runs backwards"),
        ("1,0,0.5", "1,,0.5", "line 3: y is ''"),
        ("4.25", "4,25", "line 3: has more cells"),
        ("L,4.25", ",4.25", "line 3: no name under other"),
        ("L,4.25", "A,4.25", "line 3: a robot ranges itself"),
        ("\n2,A,,", "\n1.7e18,A,,", r"line 5: .* time \(ns\)"),
    ],
)
def test_a_bad_log_is_refused_with_its_line(here, old, new, message):
    with pytest.raises(swarmsim.InputError, match=f"log.csv: .*{message}"):
        localise(here, SHORT.replace(old, new), out="found.csv")
    assert not (here / "found.csv").exists()


def test_a_failed_range_is_not_used_and_an_end_with_no_odometry_gets_a_ring(here):
    with pytest.warns(swarmsim.ScenarioWarning) as caught:
        estimates = localise(here, f"{SHORT}2,A,,,,L,-1\n3,L,,,,A,4").estimates
    assert ["below zero" in str(caught[0].message), "L has no odometry" in str(caught[1].message)] == [True, True]
    assert estimates["x"][2:].tolist() == pytest.approx([estimates["x"][2]] * 2 + [0], abs=0.02)
    assert estimates["sxx"][-1] == pytest.approx(8, rel=0.01)


ANCHORS = {"NW": (0, 10), "NE": (14, 10), "SE": (14, 0), "7": (0, 0)}


def anchored_log():
    """A robot whose frame is turned and drifts, with an outlier in 20. One of the anchors logs its own link."""
    rng, lines, truth, odometry, before = np.random.default_rng(1), [HEADER], [], 5 - 2j, 10 + 5j
    for step in range(900):
        t, name = step / 10, list(ANCHORS)[step % 4]
        place, heading, frame = 7 + 5j + 3 * np.exp(0.1j * t), 0.1 * t + np.pi / 2, 2.5 + 0.004 * t
        odometry, before = odometry + (place - before) * np.exp(-1j * frame), place
        lines.append(f"{t},R,{odometry.real},{odometry.imag},{heading - frame},,")
        reading = abs(place - complex(*ANCHORS[name])) + rng.normal(0, 0.05) + (rng.random() < 0.05)
        lines.append(f"{t},7,,,,R,{reading}" if name == "7" else f"{t},R,,,,{name},{reading}")
        truth.append((place, heading))
    return lines, *map(np.array, zip(*truth, strict=True))


def test_anchors_give_the_robots_place_and_heading_in_the_room(here, cli):
    lines, places, headings = anchored_log()
    found = localise(here, lines, anchors=ANCHORS).estimates
    late = (found["time"] > 20) & (found["robot"] == "R")
    assert np.isnan(found["room_x"][:2]).all() and np.isnan(found["room_heading"][:4]).all()
    assert abs(found["room_x"] + 1j * found["room_y"] - places)[late].max() < 0.15
    assert abs(np.angle(np.exp(1j * (found["room_heading"] - headings))))[late].max() < 0.15
    cli("localise log.csv --out o.csv " + " ".join(f"--anchor {name}={x},{y}" for name, (x, y) in ANCHORS.items()))
    assert float(read_csv("o.csv")[-2]["room_x"]) == pytest.approx(found["room_x"][-2], abs=1e-4)


@pytest.mark.parametrize(
    ("anchors", "cure"),
    [
        (ANCHORS | {"NX": (1, 1)}, "the log has no 'NX'"),
        ({"NW": (0, 0), "NE": (1, 1)}, "three or more"),
        ({"NW": (0, 0), "NE": (1, 1), "SE": (5, 5)}, "not in a line"),
        (ANCHORS | {"NW": (0, np.nan)}, "finite"),
    ],
)
def test_anchors_that_cannot_place_a_robot_are_refused(here, anchors, cure):
    with pytest.raises(swarmsim.InputError, match=cure):
        localise(here, anchored_log()[0], anchors=anchors)
