"""The velocity nearest to the wanted one that keeps clear of everything tracked.

Each hypothesis about a neighbour or a wall limits how fast the robot may close on it, as a control barrier function
does. A bearing from ranges alone is often wrong, so one more limit needs none: a robot whose range to something near is
falling slows down along its own recent path, and then retraces it. Limits are soft, and weigh as their hypotheses do.
"""

import math
from typing import Any

import numpy as np

from swarmsim.estimation import ekf, mixture, wall
from swarmsim.numerics.arrays import Floats, Records
from swarmsim.numerics.kernel import inlined, lean_kernel

_DIRECTIONS, _SPEEDS = 16, (0.2, 0.5, 1.0)  # the velocities that it tries, as shares of its speed
_OPTIONS = 2 + len(_SPEEDS) * _DIRECTIONS
_SHARES = np.array([0.0, 0.0, *_SPEEDS * _DIRECTIONS])  # the first is the wanted velocity, and the second stands still
_TURNS = 2 * math.pi / _DIRECTIONS * ((np.arange(_OPTIONS) - 2) // len(_SPEEDS))
_AHEAD, _ASIDE = _SHARES * np.cos(_TURNS), _SHARES * np.sin(_TURNS)
_MOST_NEIGHBOURS = 200  # that one robot avoids at once
_STALLED = 0.02  # the share of a move below which it was not made at all. No lag or wheel limit comes near that
_ON_THE_SPOT = 1e-6  # of a velocity: enough for the drive to turn to, and no more

# A limit asks that (cos, sin) · v ≤ most. `swerve` is how keenly its thing is passed on the right.
_LIMIT = np.dtype([(name, float) for name in ("cos", "sin", "most", "weight", "swerve")])
# What a robot keeps from step to step: its last choice, the share of that which it drove, and its recent true velocity;
# for how long it has been stalled, and how much too long its ranges to walls have proved.
MEMORY = np.dtype([(name, float) for name in ("vx", "vy", "share", "recent_x", "recent_y", "stalled", "wall_bias")])


def workspace(count: int) -> tuple[Records, Floats]:
    """Room for one agent's limits, and for its options: their x, their y and their danger."""
    limits = (mixture.BEARINGS + 1) * min(count, _MOST_NEIGHBOURS) + wall.BEARINGS + 1
    return np.empty(limits, _LIMIT), np.empty((3, _OPTIONS))


@inlined
def _add(limits: Records, count: int, cos: float, sin: float, most: float, weight: float, swerve: float) -> int:
    if count == len(limits):
        return count
    limit = limits[count]
    limit.cos, limit.sin, limit.most, limit.weight, limit.swerve = cos, sin, most, weight, swerve
    return count + 1


@inlined
def _hardness(distance: float, touching: float, kept: float, k: Any) -> float:
    return float(1 + k.hardening * min(max((kept - distance) / max(kept - touching, 1e-300), 0.0), 1.0))


@inlined
def _add_neighbour(
    limits: Records, count: int, track: Any, guesses: Records, vx: float, vy: float, own: Any, k: Any
) -> int:
    """(vx, vy) is the velocity of one that has reported it, or else NaN."""
    closing, room = 1 / (k.closing_time * own.response_time), track.least_range - own.from_neighbours
    radial = track.least_radial if math.isnan(vx) else -math.sqrt(vx * vx + vy * vy)
    if room > 0 and room * closing + k.trust * radial >= own.speed:  # as for most, no hypothesis sets a limit
        return count
    retreating, gives_way = 1 / (k.retreat_time * own.response_time), track.agent > track.thing
    freshness = 1 / (1 + track.unseen / (k.fading * own.response_time))
    for h in guesses[track.first : track.first + track.count]:
        radial, tangential = h.x[ekf.RADIAL], h.x[ekf.TANGENTIAL]
        if not math.isnan(vx):
            radial, tangential = vx * h.cos + vy * h.sin, vy * h.cos - vx * h.sin
        room = h.x[ekf.RANGE] - own.from_neighbours
        most = room * (closing if room > 0 else retreating) + k.trust * radial
        if most < own.speed:  # or no velocity could break it
            weight, hardness = freshness * h.weight, _hardness(h.x[ekf.RANGE], k.touching, own.from_neighbours, k)
            swerve = k.keep_right + gives_way * k.pass_behind * tangential / own.speed
            count = _add(limits, count, h.cos, h.sin, most, weight * hardness, weight * swerve)
    return count


@inlined
def _add_wall(limits: Records, count: int, nearest: Any, grid: Any, kept: float, own: Any, k: Any) -> int:
    most = (nearest.distance - kept) / (k.closing_time * own.response_time)
    # Unplaced, it may creep towards the wall; well placed, it leaves at no more than half of that.
    most = max(most, own.speed * k.creep * max(1 - 4 * nearest.sureness**2, -0.5))
    firmness = k.wall_firmness * _hardness(nearest.distance, k.radius, kept, k)
    for bearing in range(wall.BEARINGS if most < own.speed else 0):
        weight = grid.weight[wall.FACE, bearing] + grid.weight[wall.CORNER, bearing]
        if weight > wall.UNLIKELY:
            count = _add(limits, count, wall.COS[bearing], wall.SIN[bearing], most, firmness * weight, 0.0)
    return count


@inlined
def _add_retracing(
    limits: Records,
    count: int,
    distance: float,
    rate: float,
    touching: float,
    kept: float,
    weight: float,
    memory: Any,
    own: Any,
    k: Any,
) -> int:
    """If two both reverse their recent velocities, the `rate` of their range reverses, wherever they are."""
    speed, room = math.sqrt(memory.recent_x**2 + memory.recent_y**2), distance - touching - k.guard * (kept - touching)
    if rate >= 0 or speed < 1e-100:
        return count
    most = max(speed * room / (k.retrace_time * own.response_time * -rate), -own.speed)
    if most >= own.speed:
        return count
    weight *= k.retrace * _hardness(distance, touching, kept, k) * min(-rate / own.speed, 1.0) * speed / own.speed
    return _add(limits, count, memory.recent_x / speed, memory.recent_y / speed, most, weight, 0.0)


@inlined
def _danger(limits: Records, x: float, y: float) -> float:
    danger = 0.0
    for limit in limits:
        danger += limit.weight * max(limit.cos * x + limit.sin * y - limit.most, 0.0) ** 2
    return danger


@inlined
def _best(
    limits: Records, x: float, y: float, unsure: float, memory: Any, own: Any, options: Floats, k: Any
) -> tuple[float, float]:
    """Of the wanted velocity (x, y), standing still, and rings of velocities that start from its direction."""
    xs, ys, dangers, speed, length = options[0], options[1], options[2], own.speed, math.sqrt(x * x + y * y)
    hurry, aim_x, aim_y = length / speed, x, y
    u, v = (speed * x / length, speed * y / length) if length > 0 else (speed, 0.0)
    for option in range(_OPTIONS):
        xs[option], ys[option] = u * _AHEAD[option] - v * _ASIDE[option], u * _ASIDE[option] + v * _AHEAD[option]
        dangers[option] = 0.0
    xs[0], ys[0] = x, y
    for limit in limits:
        cos, sin, most, weight = limit.cos, limit.sin, limit.most, limit.weight
        aside = limit.swerve * length * (cos * x + sin * y > most)
        aim_x, aim_y = aim_x + aside * sin, aim_y - aside * cos
        for option in range(_OPTIONS):  # this way round, the compiler takes several options at once
            dangers[option] += weight * max(cos * xs[option] + sin * ys[option] - most, 0.0) ** 2

    habit = k.habit + k.wheel_habit * own.reaction_time / own.response_time
    aim_x, aim_y = aim_x + habit / 2 * memory.vx, aim_y + habit / 2 * memory.vy
    stiffness = k.stiffness + k.sure_stiffness * (1 - unsure)
    restlessness = 0.0 if k.has_probes else k.restlessness * unsure * speed
    for option in range(_OPTIONS):
        u, v = xs[option], ys[option]
        # The squared distance from the aim; but one in a hurry gains nothing by slowing, so it goes round.
        cost = (1 - hurry) * (u * u + v * v) - 2 * (u * aim_x + v * aim_y)
        dangers[option] = cost + stiffness * dangers[option] - restlessness * speed * _SHARES[option]
    best, least = 0, dangers[0] - restlessness * length
    for option in range(1, _OPTIONS):
        best, least = (option, dangers[option]) if dangers[option] < least else (best, least)
    return xs[best], ys[best]


@inlined
def _share_to_drive(limits: Records, x: float, y: float, heading: float, k: Any) -> float:
    """A unicycle drives along its heading while it turns to a velocity. Where that is unsafe, it turns on the spot."""
    cos, sin = math.cos(heading), math.sin(heading)
    ahead, aside = x * cos + y * sin, y * cos - x * sin
    if abs(aside) <= k.instant_turn * abs(ahead) or (ahead < 0 and not k.reverses):
        return 1.0
    bearable = max(_danger(limits, 0.0, 0.0), _danger(limits, x, y))
    for share in (1.0, 0.5):
        if _danger(limits, share * ahead * cos, share * ahead * sin) <= bearable:
            return share
    return _ON_THE_SPOT


@inlined
def _notice_stall(memory: Any, nearest: Any, grid: Any, moved: float, heading: float, own: Any, k: Any) -> None:
    """Wheels that do not slip show a wall that the ranges have misplaced: it stands still though it faces its way."""
    speed = math.sqrt(memory.vx**2 + memory.vy**2)
    is_stalled = memory.share > _ON_THE_SPOT and moved < _STALLED * speed * k.dt
    if is_stalled and abs(memory.vy * math.cos(heading) - memory.vx * math.sin(heading)) > speed / 2:
        is_stalled = False  # it is turning. With no heading, that is NaN
    memory.stalled = memory.stalled + k.dt if is_stalled else 0.0
    if memory.stalled > own.reaction_time + k.dt:
        wall.bump(grid, memory.vx / speed, memory.vy / speed)
        memory.stalled = 0.0
        if nearest.distance < own.from_walls + 2 * own.range_error:  # or else it has met something other than a wall
            memory.wall_bias = max(nearest.distance - k.radius - own.range_error, 0.0)


@lean_kernel
def keep_safe(
    velocities: Floats,
    memories: Records,
    moved: Floats,
    heading: Floats,
    neighbours: Records,
    guesses: Records,
    mates: Records,
    mate_guesses: Records,
    mate_of: Floats,
    nearest: Records,
    grids: Records,
    navigators: Records,
    scales: Records,
    constants: Records,
    limits: Records,
    options: Floats,
) -> None:
    """Change each velocity as little as it can. `heading` is empty for bodies that have none.

    `mate_of` is empty, or has for each neighbour a track in `mates` that places it better or −1, and its velocity.
    """
    k, row = constants[0], 0
    for agent in range(len(velocities)):
        own, memory, navigator, near = scales[agent], memories[agent], navigators[agent], nearest[agent]
        x, y, facing = velocities[agent, 0], velocities[agent, 1], heading[agent] if len(heading) else math.nan
        recent = max(k.recent * own.response_time, k.dt)
        memory.recent_x += (moved[agent, 0] - memory.recent_x * k.dt) / recent
        memory.recent_y += (moved[agent, 1] - memory.recent_y * k.dt) / recent

        count, unsure = 0, 0.0  # from 0, when all that is near is placed, to 1
        while row < len(neighbours) and neighbours[row].agent == agent:
            track, before, has_mate = neighbours[row], count, len(mate_of) > 0 and mate_of[row, 0] >= 0
            vx, vy = (mate_of[row, 1], mate_of[row, 2]) if has_mate else (math.nan, math.nan)
            better, its_guesses = (mates[int(mate_of[row, 0])], mate_guesses) if has_mate else (track, guesses)
            count = _add_neighbour(limits, count, better, its_guesses, vx, vy, own, k)
            weight = min(better.bearing_variance / k.placed, 1.0) / (1 + (track.unseen / own.response_time) ** 2)
            span = k.touching, own.from_neighbours
            count = _add_retracing(
                limits, count, track.range, track.range_rate, span[0], span[1], weight, memory, own, k
            )
            unsure = max(unsure, min(better.bearing_variance / (2 * k.placed), 1.0) * (count > before))
            row += 1
        navigator.crowded = 0.0
        for limit in limits[:count]:
            navigator.crowded += limit.weight * (limit.cos * x + limit.sin * y > max(limit.most, 0.0))
        if near.seen:
            _notice_stall(
                memory, near, grids[agent], math.sqrt(moved[agent, 0] ** 2 + moved[agent, 1] ** 2), facing, own, k
            )
            kept, weight = navigator.from_walls + memory.wall_bias, k.wall_retrace * (1 - near.sureness**2)
            count = _add_retracing(
                limits, count, near.distance, near.range_rate, k.radius, kept, weight, memory, own, k
            )
            count = _add_wall(limits, count, near, grids[agent], kept, own, k)
            unsure = max(unsure, (1 - near.sureness) * (near.distance < 2 * own.from_walls))

        if _danger(limits[:count], x, y) > 0:
            x, y = _best(limits[:count], x, y, unsure, memory, own, options, k)
        share = _share_to_drive(limits[:count], x, y, facing, k) if count and len(heading) else 1.0
        memory.vx, memory.vy, memory.share = x, y, share
        velocities[agent, 0], velocities[agent, 1] = share * x, share * y
