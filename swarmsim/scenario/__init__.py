"""The schema, the files that users write, and overrides: plain data, with no simulation in it."""
