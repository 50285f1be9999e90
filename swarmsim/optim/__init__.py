"""Zeroth-order optimisation, with no robots in it."""
