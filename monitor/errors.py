"""The error that this package raises for bad input."""


class InputError(ValueError):
    """A setting, argument or command is wrong. The message names it, and the cure."""
