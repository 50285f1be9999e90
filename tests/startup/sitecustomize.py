"""Every interpreter of the tests starts with this. As in the `swarmsim` command, it saves a quarter of a short life."""

import atexit
import gc

gc.set_threshold(50_000)  # imports make many objects and few cycles
atexit.register(gc.freeze)  # or they would all be searched once more on the way out
