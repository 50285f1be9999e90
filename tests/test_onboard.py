"""Controllers outside the simulator."""

import gc
import math
import pickle
import tracemalloc

import numpy as np
import pytest

import swarmsim
from swarmsim import Command, Message, Readings
from swarmsim.numerics.compiling import CompileClock
from tests.support import python, steady

pytestmark = pytest.mark.filterwarnings("ignore::swarmsim.ScenarioWarning")


def paths(scenario, seed=3):
    return swarmsim.run(scenario, seed=seed, record=True).trajectories.agents[0]


def carried(scenario, seed=3):
    """The scenario with a `Robot` that only hands its readings to an `onboard` one, with messages as bytes."""

    class Carrier(swarmsim.Robot):
        chooses_targets = True

        def start(self):
            self.inner = swarmsim.onboard(scenario, self.id, seed)

        def step(self, readings):
            readings.time += 1000 * self.id
            readings.messages = [bytes(message) for message in readings.messages]
            return self.inner.step(readings)

    return swarmsim.load(scenario, controller=Carrier)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("lab", {}),
        ("lab", {"controller.kind": "gossip-zo-pgd"}),
        ("lab", {"controller.kind": "gossip-zo-pgd", "radio.loss": 0.3, "radio.delay": 0.3}),
        ("lab", {"controller.kind": "sgdm", "sensing.period": 0.3}),
        ("pursuit", {}),
        ("pursuit", {"radio.loss": 0.3, "radio.delay": 0.2, "agents.known_starts": False}),
        ("watch", {}),
        ("drones", {"steps": 60}),
    ],
    ids=str,
)
def test_separate_robots_follow_the_batched_run(name, keys):
    crowd = {"agents.count": 4, "agents.spawn.box": [[1, 1], [2.8, 2.8]], "agents.min_spacing": 0.5, "steps": 120}
    scenario = swarmsim.load(name, crowd | keys)
    batched = paths(scenario)
    assert np.abs(batched[-1] - batched[0]).max() > 0.3
    np.testing.assert_allclose(paths(carried(scenario)), batched, atol=1e-9)


def driven_from_a_station(scenario, seed=3):
    class Relay(swarmsim.Controller):
        """It stands in for the robots' radios: each robot's readings go to the station, and its command comes back."""

        steers = True

        def start(self):
            self.station = swarmsim.ground_station(scenario, seed)

        def step(self, sensors):
            poses = np.column_stack((sensors.odometry, sensors.heading))
            readings = [
                Readings(7 * id + sensors.step * self.team.dt, tuple(pose), {}, {}) for id, pose in enumerate(poses)
            ]
            for id, distance in enumerate(sensors.target.read()):
                readings[id].targets[id] = distance
            for id, other, distance in zip(
                sensors.neighbours.agent, sensors.neighbours.other, sensors.neighbours.read(), strict=True
            ):
                readings[id].neighbours[other] = distance
            for id, distance in zip(sensors.obstacle.agent, sensors.obstacle.read(), strict=True):
                readings[id].wall = distance
            return [(command.speed, command.turn_rate) for command in self.station.step(readings)]

    return swarmsim.load(scenario, controller=Relay)


@pytest.mark.parametrize("compressor", ["none", "qsgd"])
def test_the_federated_method_follows_the_batched_run_through_a_ground_station(compressor):
    scenario = swarmsim.load("lab", {"steps": 150, "controller": {"kind": "fed-ef-zo-sgd", "compressor": compressor}})
    np.testing.assert_allclose(paths(driven_from_a_station(scenario)), paths(scenario), atol=1e-9)


class Counting(swarmsim.Controller):
    def step(self, sensors):
        sensors.radio.broadcast(np.arange(self.team.size), np.zeros(self.team.size), sensors.radio.links())


class Probing(swarmsim.Controller):
    def step(self, sensors):
        return sensors.target.probe(np.ones((self.team.size, 2)))


@pytest.mark.parametrize(
    ("name", "controller", "reason"),
    [
        ("lab", "fed-ef-zo-sgd", "needs a server.*ground_station"),
        ("lab", "fedavg", "exact gradients"),
        ("rendezvous", "zo-sliding", "needs probes"),
        ("tracking", Probing, "it probes"),
        ("lab", Counting, "only counts its messages"),
    ],
)
def test_what_cannot_run_is_refused_with_the_reason(name, controller, reason):
    with pytest.raises(swarmsim.InputError, match=reason):
        swarmsim.onboard(swarmsim.load(name, controller=controller))


def test_an_id_or_a_list_that_does_not_fit_the_team_is_refused():
    with pytest.raises(swarmsim.InputError, match=r"agent: 8 .* 0 to 7"):
        swarmsim.onboard("lab", 8)
    with pytest.raises(swarmsim.InputError, match="1 for 8 robots"):
        swarmsim.ground_station("lab").step([Readings()])


def tick(step, **changes):
    pose = 40 + 0.01 * step, -7.0, 0.3
    return Readings(**{"time": 500 + step / 10, "pose": pose, "targets": {0: 3.0}, "neighbours": {2: 1.5}} | changes)


def is_moving(command):
    return bool(command.speed or command.turn_rate or any(command.velocity))


class Hasty(swarmsim.Robot):
    def step(self, readings):
        return Command(speed=50, turn_rate=-50, messages=[[len(readings.messages), *readings.neighbours]])


def hasty(**keys):
    return swarmsim.onboard(swarmsim.load("lab", keys, controller=Hasty))


def test_it_stops_when_its_ranges_stop_and_drives_on_when_they_return():
    robot = hasty()
    assert robot.step(tick(0, targets={})).stopped == "no range to target 0"
    assert is_moving(robot.step(tick(1)))
    assert [is_moving(robot.step(tick(step, targets={}))) for step in range(2, 9)] == [True] * 4 + [False] * 3
    assert is_moving(robot.step(tick(9)))


def test_a_clock_that_stalls_does_not_keep_old_ranges_young():
    robot = hasty()
    assert [is_moving(robot.step(tick(0, targets={} if step else {0: 3}))) for step in range(7)][-3:] == [1, 0, 0]


def test_it_waits_longer_for_a_slow_radio_and_not_at_all_for_a_target_that_may_be_out_of_range():
    slow, searching = hasty(**{"sensing.period": 1}), hasty(**{"sensing.target_radius": 2})
    moving = [is_moving(slow.step(tick(step, targets={} if step else {0: 3}))) for step in range(40)]
    assert moving == [True] * 30 + [False] * 10
    assert all(is_moving(searching.step(tick(step, targets={}))) for step in range(40))


@pytest.mark.parametrize("pose", [None, (math.nan, 0, 0), (0, 0, math.inf), (1, 2), "lost"])
def test_it_stops_at_once_without_odometry(pose):
    robot = hasty()
    commands = [robot.step(tick(0)), robot.step(tick(1, pose=pose)), robot.step(tick(2))]
    assert [(is_moving(one), one.stopped) for one in commands] == [(True, ""), (False, "no odometry"), (True, "")]


def test_a_controller_sees_nothing_that_cannot_be_true():
    good, neighbours = Message([1], sender=1), {0: 1, 1: math.nan, 2: 1, 3: -1, 4: 1e4, 5: None, 99: 1, -1: 1, "x": 1}
    others = [
        Message([1], sender=0),
        Message([1], sender=50),
        Message([1], sender=1, to=2),
        Message([math.inf], sender=1),
    ]
    messages = [good, bytes(good), bytes(good)[:-1], pickle.dumps(good), b"", None, Message([1]), *others]
    [sent] = hasty().step(tick(0, neighbours=neighbours, messages=messages)).messages
    assert (sent.sender, sent.values.tolist()) == (0, [2, 2])


def test_a_controller_takes_a_step_for_each_dt_however_the_ticks_come():
    class Clock(steady((0, 0))):
        def step(self, sensors):
            seen.append((sensors.step, sensors.odometry[0, 0], bool(sensors.target.fresh[0])))
            return super().step(sensors)

    seen = []
    robot = swarmsim.onboard(swarmsim.load("lab", controller=Clock))
    seen.clear()
    for step in (0, 1.4, 2, 2.1, 2.9, 6):
        robot.step(tick(step))
    assert [step for step, *_ in seen] == list(range(7))
    assert [fresh for *_, fresh in seen] == [True] * 4 + [False, False, True]
    assert np.diff([x for _, x, _ in seen[3:]]) == pytest.approx([0.031 / 3] * 3)


def test_a_controller_that_raises_is_stopped_and_started_afresh(caplog):
    class Brittle(Hasty):
        def step(self, readings):
            return super().step(readings) if 2 in readings.neighbours or readings.time < 99 else 1 / 0

    robot = swarmsim.onboard(swarmsim.load("lab", controller=Brittle))
    commands = [robot.step(tick(0)), robot.step(tick(1, neighbours={})), robot.step(tick(2))]
    assert [is_moving(command) for command in commands] == [True, False, True]
    assert "ZeroDivisionError" in commands[1].stopped and "ZeroDivisionError" in caplog.text


def test_a_station_stops_only_the_robot_that_has_gone_quiet():
    station = swarmsim.ground_station(swarmsim.load("lab", {"agents.count": 2}, controller=Hasty))
    commands = station.step([tick(0), None])
    assert [(is_moving(one), one.stopped) for one in commands] == [(True, ""), (False, "no odometry")]


@pytest.mark.parametrize(
    ("name", "kind"), [("pursuit", None), ("watch", None), ("drones", None), ("lab", "gossip-zo-pgd")]
)
def test_whatever_comes_commands_are_within_limits_and_the_controller_never_fails(name, kind, caplog):
    scenario = swarmsim.load(name, controller=kind)
    draw, robots, heard = np.random.default_rng(0), [swarmsim.onboard(scenario, id) for id in (0, 2)], []
    ranges, time, pose = [math.nan, math.inf, -1, 0, 1e-300, 0.1, 1, 3, 40, 1e300], 0.0, np.zeros(3)
    for _ in range(300):
        time += draw.choice([0.1, 0.1, 0.1, 0, 0.01, 0.35, -3, 1e6])
        pose += draw.normal(size=3) * draw.choice([0, 0.01, 0.01, 0.01, 0.1, 1e3])
        given = [{int(id): draw.choice(ranges) for id in draw.integers(-1, 9, 6)} for _ in range(2)]
        commands = [
            one.step(Readings(time, tuple(pose), *given, wall=draw.choice(ranges), messages=heard * 2))
            for one in robots
        ]
        heard = [message for command in commands for message in command.messages]
        for command in commands:
            assert max(abs(command.speed), math.hypot(*command.velocity)) <= scenario.agents.max_speed * (1 + 1e-12)
            assert abs(command.turn_rate) <= robots[0].team.body.max_turn_rate
    assert not caplog.text


def test_its_memory_does_not_grow():
    robots, heard, sizes = [swarmsim.onboard("pursuit", id) for id in (0, 2)], [], []
    tracemalloc.start()
    for step in range(600):
        noise = [Message([1], sender=1, topic=f"topic {step}")]
        commands = [robot.step(tick(step, neighbours={step % 6: 1.5}, messages=heard + noise)) for robot in robots]
        heard = [message for command in commands for message in command.messages]
        if step % 150 == 149:
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[3] - sizes[2] < 10_000


def test_nothing_is_compiled_or_loaded_after_it_is_made(cli, here):
    cli("run pursuit --set steps=250 --set agents.count=4 --log --out out")
    program = f"""
import csv, itertools, swarmsim
from {CompileClock.__module__} import CompileClock
scenario, heard, clock = swarmsim.load("out/scenario.toml"), [], CompileClock()
robots = [swarmsim.onboard(scenario, id) for id in range(4)]
with clock.running():
    for time, rows in itertools.groupby(csv.DictReader(open("out/log.csv")), lambda row: float(row["time"])):
        readings = []
        for row in rows:
            if row["x"]:
                pose = [float(row[key]) for key in ("x", "y", "heading")]
                readings.append(swarmsim.Readings(time, pose, wall=row["wall"] or None, messages=heard))
            else:
                ranges = readings[-1].targets if "target" in row["other"] else readings[-1].neighbours
                ranges[int(row["other"][-1])] = float(row["range"])
        heard = [message for robot, own in zip(robots, readings) for message in robot.step(own).messages]
print(clock.seconds, len(heard))
"""
    assert python(program).stdout.split() == ["0.0", "4"]
