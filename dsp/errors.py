"""The error that this package raises for bad input."""


class SignalError(ValueError):
    """The signal cannot give what was asked of it. The message says why, and the cure."""
