"""`swarmsim list`."""


def command() -> None:
    """List the bundled scenarios and studies, and the controllers with their keys."""
