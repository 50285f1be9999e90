"""Range-only localisation: where things are, from a robot's own ranges and odometry. It knows nothing of the world.

`kalman` is the algebra, `ekf` the state and its equations, `mixture` the Gaussian sum, `robust` all that is done about
readings that the model does not expect, and `tracker` the table of tracks.

The state is polar and relative to the agent, so a range is linear in it however vague the bearing is. It is
x = (r, θ, vᵣ, vₜ, b, m, g, s): range and bearing, the thing's velocity along and across the line of sight, the link's
constant and wandering biases, the gyro's drift, and the scale error. In a time Δ the agent moves by (uᵣ, uₜ):

    a = r + vᵣ Δ − uᵣ        c = vₜ Δ − uₜ        δ = atan2(c, a)
    r ← √(a² + c²)           θ ← θ + δ + g Δ
    v ← κ Rot(−δ) v          κ = exp(−½ (swerve / speed)² Δ)
    m ← μ m                  μ = exp(−Δ / multipath_time)

The process noise is speed² (1 − κ²) for v, multipath² (1 − μ²) for m, q = jitter² Δ + distance_noise² ‖u‖ for r, and
q / r² + heading_noise² Δ for θ. r also gains ½ (uᵣ P_θθ)², which linearising leaves out. A range measures
r (1 + s) + b + m, and a pair of probes at ±o also measures o · (cos θ, sin θ).

A teammate reports its own moves, so it needs no velocity. Those two states are then the angle between the two odometry
frames and its rate. Without a compass, its track starts with 12 bearings for each of 12 such angles.

Sources:

- Aidala and Hammel, "Utilization of modified polar coordinates for bearings-only tracking", IEEE Transactions on
  Automatic Control 28(3), 1983.
- Alspach and Sorenson, "Nonlinear Bayesian estimation using Gaussian sum approximations", the same, 17(4), 1972.
- Bar-Shalom, Li and Kirubarajan, Estimation with Applications to Tracking and Navigation, Wiley, 2001.
"""

from swarmsim.estimation.model import Model
from swarmsim.estimation.tracker import Hypotheses, Tracker

__all__ = ["Hypotheses", "Model", "Tracker"]
