"""The true state of every run in a batch, and the sensors and radio through which controllers meet it."""
