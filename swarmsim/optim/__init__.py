"""Zeroth-order optimisation of black-box functions over a graph, with no robots in it.

>>> import numpy as np
>>> from swarmsim import optim
>>> goals = np.array([[0.0, 0, 0], [3, 0, 0], [0, 3, 6]])
>>> functions = [lambda x, goal=goal: 0.5 * np.sum((x - goal) ** 2) for goal in goals]
>>> graph = optim.Graph(3, [(0, 1), (1, 2)])
>>> optim.gossip_zo_pgd(functions, np.zeros(3), graph, 3000).mean.round().tolist()
[1.0, 1.0, 2.0]
"""

from swarmsim.optim.blocks import Blocks
from swarmsim.optim.compressors import QSGD, BiasedDropout, NoCompression, RandK, TopK, UnbiasedDropout
from swarmsim.optim.constraints import Ball, Box, ConvexPolygon, Simplex
from swarmsim.optim.estimators import legendre_kernel
from swarmsim.optim.graphs import Graph
from swarmsim.optim.schedules import Decay
from swarmsim.optim.sliding import theory_inner_steps
from swarmsim.optim.solvers import Solution, ef_zo_sgd, gossip_zo_pgd, sparse_gossip, zo_sliding

__all__ = [
    "QSGD",
    "Ball",
    "BiasedDropout",
    "Blocks",
    "Box",
    "ConvexPolygon",
    "Decay",
    "Graph",
    "NoCompression",
    "RandK",
    "Simplex",
    "Solution",
    "TopK",
    "UnbiasedDropout",
    "ef_zo_sgd",
    "gossip_zo_pgd",
    "legendre_kernel",
    "sparse_gossip",
    "theory_inner_steps",
    "zo_sliding",
]
