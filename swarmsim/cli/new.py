"""`swarmsim new`."""


def command() -> None:
    """Write a commented scenario or controller to start from."""
