"""Reinforcement learning: any scenario as a PettingZoo or a Gymnasium environment.

>>> envs = vector_env("tracking", runs=4)
>>> observations, info = envs.reset(seed=0)
>>> observations.shape
(80, 48)

`render_mode` is "rgb_array" or "human", and simulates each run that is drawn a second time. An environment can be
copied or pickled at any step. Its `info` has the same keys at every step, so tell an ending by the two flags.

`state()` has, in order: the agents' positions and last moves, the targets', the cosine and sine of any headings, a 1
for each agent that is still active, and the share of `steps` that has passed.

These wrappers were tried with TorchRL 0.15 and SuperSuit 3.11:

- TorchRL's `PettingZooWrapper(parallel_env(...))`, with `return_state=True` for the state. If agents fail, add
  `use_mask=True, done_on_any=False`, or the first failure ends the episode.
- TorchRL's `GymWrapper(vector_env(..., autoreset_mode="SameStep"))`. Mask the loss with `active`.
- SuperSuit's `concat_vec_envs_v1(pettingzoo_env_to_vec_env_v1(parallel_env(...)), 8)`. Leave out `seed`, which all
  copies would share. If agents fail, wrap in `black_death_v3` first, which adds a step of zeros to each episode.
"""

try:
    import gymnasium.vector  # noqa: F401
    import pettingzoo  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        'swarmsim.rl needs Gymnasium and PettingZoo. In the swarmsim checkout, run: pip install ".[rl]"',
        name=error.name,
    ) from None

from swarmsim.rl.observer import Observer
from swarmsim.rl.parallel import parallel_env
from swarmsim.rl.rewards import loss
from swarmsim.rl.vector import vector_env

__all__ = ["Observer", "loss", "parallel_env", "vector_env"]
