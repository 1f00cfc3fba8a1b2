"""The error that this package raises for bad input."""


class DriverError(ValueError):
    """A device or file cannot be used. The message names the place, the cause and the cure."""
