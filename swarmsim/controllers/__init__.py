"""The controller interface, the registry, and one file for each built-in controller."""
