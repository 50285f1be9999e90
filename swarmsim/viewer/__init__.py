"""The interactive window: its state, widgets and input."""

import swarmsim.render  # noqa: F401 - silences pygame's banner before anything imports it
