"""Every constant of `range-filter` and `team-filter`, and the scales that each robot works out from them.

No constant has a length or a time in it. Each is a pure number, or is in units of a robot's own:

- *speed*: its top speed;
- *reaction time*: what its motors take to act on a command;
- *response time*: that, and what it takes for a move to show in its ranges;
- *manoeuvre time*: what it takes to drive through its clearance, in which a target is expected to change course;
- *range error*: the spread of all of a range's errors together.

They were chosen on seeds from 100,000, over robots, radios and rooms drawn at random, and in the papers' world.
"""

import math
from typing import NamedTuple

import numpy as np

from swarmsim.controllers.interface import Team
from swarmsim.estimation import Model
from swarmsim.numerics.arrays import Floats, Records
from swarmsim.numerics.kernel import lean_kernel
from swarmsim.sensing.noises import DataSheet

_NOTABLE = 0.02  # a smaller share of change in the noise is not worth working the scales out again


class Tuning(NamedTuple):
    # Sensing.
    least_noise: float = 0.01
    """Of a step's travel. Even exact ranges are taken to have this much noise, for what linearising leaves out."""
    guessed_error: float = 0.11
    """Of the clearance: the first guess of the noise and of each bias, when there is no data sheet."""
    guessed_outliers: float = 0.03
    """The chance of an outlier, likewise."""
    multipath_signal: float = 0.75
    """How many times the wandering bias a robot must travel for its move to show."""
    turn_angle: float = 0.6
    """Radians: the turn that a reaction time allows for."""
    probe_reach: float = 0.15
    """Of the clearance: the longest probe of a wall, so that it does not reach into it."""

    # How things are expected to move.
    target_speed: float = 0.36
    """Of the robot's speed, along each axis. With more, a wrong bearing passes for a fast target."""
    target_swerve: float = 0.145
    """Of the robot's speed: the change in a target's velocity in a manoeuvre time."""
    target_jitter: float = 0.02
    """Of the robot's travel in a response time: the part of a target's move that its velocity does not foretell."""
    neighbour_speed: float = 0.48
    neighbour_swerve: float = 0.65
    neighbour_jitter: float = 0.18
    """The same for neighbours, which drive flat out, and swerve in each weave time."""
    target_memory: float = 10.0
    """Response times for which a target that has gone out of range is sought where it should be."""
    capture_memory: float = 3.0
    """Response times of silence, after which a target that cannot have gone out of range must have been captured."""
    far: float = 1.6
    """Of its travel in a response time: a neighbour this far beyond the distance kept is no threat yet."""
    far_interval: float = 0.4
    """Response times between the ranges of such a neighbour that are filtered. The rest would add little."""

    # Choosing a velocity.
    weave_time: float = 5.0
    """Response times for which it weaves to one side."""
    weave_gain: float = 1.3
    """Of `weave`: the tangent of the weave, for each square radian of variance in the bearing."""
    widest_weave: float = 0.9
    """Its largest tangent. More would show the bearing sooner, but gain too little ground."""
    weave_range: float = 15.0
    """Of its travel in a weave time: the distance at which the weave is halved, since far bearings change slowly."""
    course_weave: float = 0.3
    """The share of the weave that turns its whole course, so that it still weaves when keeping up takes its speed."""
    lead: float = 0.75
    """The share of a far target's sideways velocity that it allows for. That is the part which ranges show least."""
    most_keeping_up: float = 0.8
    """Of its speed: the most that goes on matching the target's velocity."""
    approach_time: float = 0.7
    """Response times in which it means to close what is left of the distance."""
    orbit_errors: float = 1.05
    """Range errors: the radius at which it circles. Any closer, a range would be mostly error."""
    orbit_travel: float = 0.15
    """Of its travel in a response time, added to that radius so that it can follow the circle."""
    orbit_band: float = 1.3
    """Of that radius: how far outside the circle it is half circling and half approaching."""
    orbit_speed: float = 0.9
    """Of its speed, round the circle."""
    orbit_rate: float = 1.6
    """Radians of the circle in a response time, at most."""
    orbit_lap: float = 5.0
    """Weave times. Where a lap takes longer, as at a standoff, going to and fro shows more than circling."""

    # Keeping it safe.
    neighbour_errors: float = 2.6
    wall_errors: float = 2.4
    """Range errors that it keeps between itself and a neighbour or a wall, even if the clearance is less."""
    closing_time: float = 1.25
    """Response times in which it may use up the room beyond the distance that it keeps."""
    retreat_time: float = 2.5
    """Response times in which it means to win back room that it lacks."""
    trust: float = 0.85
    """The share of a neighbour's estimated velocity that is counted on, since that one is avoiding too."""
    fading: float = 5.5
    """Response times unseen, in which a neighbour's weight falls by e."""
    stiffness: float = 3.3
    """The cost of closing too fast, against that of departing as much from the wanted velocity."""
    sure_stiffness: float = 8.0
    """What is added to that when the bearings are known, and so worth obeying."""
    hardening: float = 9.0
    """How many times the cost grows between the distance kept and touching."""
    wall_firmness: float = 4.0
    """A wall does not give way, so it weighs this many neighbours."""
    guard: float = 0.76
    """Of the way from touching out to the distance kept: inside it, a falling range makes it retrace its path."""
    retrace_time: float = 0.6
    """Response times in which it may use up the room beyond that."""
    retrace: float = 4.2
    wall_retrace: float = 2.3
    """That limit's weight, in neighbours; and how many times as much for a wall."""
    recent: float = 0.8
    """Response times over which a range's rate and the robot's own velocity are averaged for it."""
    restlessness: float = 4.4
    """The reward for speed beside something that it has not placed. Standing still shows no bearing."""
    creep: float = 0.55
    """Of its speed: how fast it may go towards a wall that it has not placed, for the same reason."""
    habit: float = 0.15
    wheel_habit: float = 1.8
    """The reward for keeping its course, against dithering; and more, by its reaction over its response time."""
    pass_behind: float = 1.9
    """How keenly the higher id passes behind the other. Otherwise two whose paths cross run on side by side."""
    keep_right: float = 0.18
    """The same for passing on the right, which settles a meeting head-on."""

    # Getting out of stalls.
    wall_patience: float = 8.0
    crowd_patience: float = 40.0
    """Response times without progress, before it follows a wall or steps aside from a crowd."""
    near_patience: float = 8.0
    """Times as long, when the goal is close: it is then more likely beside the wall or the crowd than behind."""
    least_lap: float = 20.0
    """Following distances: a shorter way back to where it began is a turn in a corner, and no lap of a wall."""
    rest: float = 4.0
    """Of a lap's time, for each earlier failure there: so it mostly rests beside a goal that cannot be reached."""
    facing: float = 0.28
    """The cosine between the ways to the goal and to a wall, above which that wall is in the way."""
    following: float = 0.55
    """Of the distance kept from walls: that at which it follows one. It is less, so that doors are found."""
    following_time: float = 1.2
    """Response times in which it covers that distance, at most, so that it can turn at a corner."""
    following_gain: float = 2.0
    """The tangent of its turn back to that distance, for each time that it is that far off."""
    leash: float = 20.0
    """Following distances that a wall may lead away from the goal, at the first try."""
    detour: float = 8.0
    """Leashes that it may travel along a wall."""
    leash_growth: float = 3.0
    """Times as far, after each failure."""
    forgiveness: float = 0.05
    goal_forgiveness: float = 1.0
    """Of its own speed and of the goal's: how fast the best range so far is forgotten along a wall. Goals move."""
    jam_time: float = 10.0
    """Times as long as a following distance should take, after which it turns back."""
    sidestep: float = 3.0
    """Distances kept from neighbours: the length of a first sidestep."""

    # Searching.
    search_memory: float = 15.0
    """Times that it takes to cross its target radius, after which ground that was searched is worth another look."""
    search_inertia: float = 0.15
    """The cost of turning right round, against that of ground that has just been searched."""
    search_wall: float = 0.6
    """Of its target radius: nearer to a wall than this, it would see nothing new."""

    # Teams.
    mate_jitter: float = 0.02
    """Of its travel in a response time: the part of a teammate's move that its odometry misses."""
    mate_memory: float = 30.0
    """Response times of silence, after which a teammate is forgotten."""
    mate_coasting: float = 2.0
    """Response times for which a silent teammate is taken to carry on."""
    placed: float = 0.15
    """Square radians: the variance of a bearing within which a thing counts as placed."""
    lasting: float = 1.2
    """Manoeuvre times for which the errors in a teammate's ranges repeat themselves, and so do not average out."""
    anchor_lasting: float = 1.5
    """The same for an anchor's ranges, in multipath times."""
    ring_speed: float = 0.35
    """Of its speed. A ring that turns shows each robot its links' biases, and where its teammates are."""
    ring_gain: float = 0.8
    """Of its speed, for each radian that it is out of its place in the ring."""
    covered: float = 0.8
    """Of the target radius: a teammate this near to a target keeps it in view."""
    together: float = 1.6
    """Of the target radius: targets this near each other can be watched at once."""
    loyalty: float = 0.5
    """In targets: what keeping to its last choice is worth."""


def constants_of(tuning: Tuning, team: Team, margin: float, weave: float) -> Records:
    """The tuning and the keys that all robots share, as one record: kernels take that far sooner than a tuple."""
    keys = {
        "dt": team.dt,
        "interval": max(team.period or 0, team.dt),  # between a link's readings
        "clearance": team.clearance,
        "standoff": team.standoff,
        "widest_orbit": team.capture_radius / 2 or math.inf,  # or it would circle what it should catch
        "sensing_radius": team.sensing_radius,
        "target_radius": team.target_radius,
        "touching": team.collision_radius,
        "radius": team.body.radius,
        "has_probes": team.probes,
        "reverses": team.body.wheel_limits,
        # The tangent of the turn that an ideal unicycle makes before it drives.
        "instant_turn": 0.0 if team.body.is_sluggish else math.tan(min(team.body.max_turn_rate * team.dt, 1.5)),
        "margin": margin,
        "weave": weave,
    }
    return np.array([(*tuning, *keys.values())], [(name, float) for name in (*tuning._fields, *keys)])


# A robot's own scales, in the scenario's units. Distances are from its centre. It circles at `circle` from a target, or
# at `orbit` with the standoff. It follows a wall at `following`, and for a goal beside one comes to `least_from_walls`.
SCALES = np.dtype(
    [
        (name, float)
        for name in (
            *("speed", "noise", "reaction_time", "response_time", "manoeuvre_time", "range_error"),
            *("circle", "orbit", "from_neighbours", "from_walls", "following", "least_from_walls"),
        )
    ]
)


def body_scales(team: Team, step_size: float, tuning: Tuning) -> Records:
    """Those that follow from the body. `update_scales` fills in the rest, which follow from the noise too."""
    body, scales = team.body, np.zeros(team.size, SCALES)
    scales["speed"] = speed = np.minimum(step_size / team.dt, body.max_speed)
    agility = speed / (2 * body.max_acceleration) + tuning.turn_angle / body.max_turn_rate
    scales["reaction_time"] = body.delay + body.lag + agility
    return scales


def sensor_model(team: Team, tuning: Tuning) -> Model:
    """What the data sheets say, or a guess. Either way, the ranges will correct the noise."""
    guess = tuning.guessed_error * team.clearance
    sheet = team.noise or DataSheet(guess, link_bias=guess, multipath=guess, outliers=tuning.guessed_outliers)
    readings = 1 if team.period and not team.probes else 2  # that are averaged at each step
    model = Model(
        sigma=max(sheet.sigma / (1 + sheet.scale) / math.sqrt(readings), 1e-12),
        outliers=sheet.outliers,
        link_bias=math.hypot(sheet.link_bias, sheet.blocked_bias / 2),
        multipath=sheet.multipath,
        multipath_time=sheet.multipath_time,
        distance_noise=team.odometry.distance_noise,
        heading_noise=team.odometry.heading_noise,
        heading_bias=team.odometry.heading_bias,
    )
    return model if team.noise else model._replace(trust=1)


@lean_kernel
def update_scales(scales: Records, targets: Records, neighbours: Records, constants: Records, times: Floats) -> None:
    """From the noise that each robot has learnt on its targets. Also sets both trackers' models, and `times`."""
    k = constants[0]
    for agent in range(len(scales)):
        own, target, neighbour = scales[agent], targets[agent], neighbours[agent]
        speed, travel = own.speed, own.speed * k.dt
        target.least_sigma = max(target.least_sigma, k.least_noise * travel)
        neighbour.sigma = target.sigma = sigma = max(target.sigma, target.least_sigma)
        if abs(sigma - own.noise) < _NOTABLE * sigma:
            continue
        own.noise = sigma
        # A slope that is fitted to the readings of a time t has the variance 12 σ² · interval / t³.
        noticing = np.cbrt(5 * k.interval * (sigma / speed) ** 2) + k.multipath_signal * target.multipath / speed
        times[agent] = own.response_time = response = own.reaction_time + max(noticing, k.interval)
        own.manoeuvre_time = max(k.clearance / speed, response)
        biases = target.link_bias**2 + target.multipath**2
        own.range_error, filtered_error = math.sqrt(biases + sigma**2), math.sqrt(biases + (sigma / 2) ** 2)

        # Probes show a bearing without a move.
        own.circle = (0.0 if k.has_probes else k.orbit_errors * own.range_error) + k.orbit_travel * speed * response
        own.orbit = max(k.standoff, min(own.circle, k.widest_orbit))
        needed = k.neighbour_errors * filtered_error + speed * (own.reaction_time + k.interval)
        room = max(k.clearance - k.touching, min(needed, k.sensing_radius - k.touching), 0.0)
        own.from_neighbours = k.touching + k.margin * room
        stride = min(travel, k.clearance / 4)  # or a long step would close doors that the clearance leaves open
        own.least_from_walls = k.radius + k.margin * (k.wall_errors * filtered_error + stride)
        # A wall gets half the room that two bodies leave each other.
        own.from_walls = max(k.radius + k.margin * (k.clearance / 2 - k.radius), own.least_from_walls)
        own.following = max(own.least_from_walls, k.following * own.from_walls, k.radius + stride)

        jitter = speed * math.sqrt(response)
        target.speed, target.jitter = k.target_speed * speed, k.target_jitter * jitter
        target.swerve = k.target_swerve * speed / math.sqrt(own.manoeuvre_time)
        neighbour.speed, neighbour.jitter = k.neighbour_speed * speed, k.neighbour_jitter * jitter
        neighbour.swerve = k.neighbour_swerve * speed / math.sqrt(k.weave_time * response)
        target.recent = neighbour.recent = k.recent * response
        target.blur = neighbour.blur = k.has_probes * k.dt / 2  # a thing moves between the two readings
        neighbour.far = own.from_neighbours + k.far * speed * response
        neighbour.far_interval = k.far_interval * response
