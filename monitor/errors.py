"""The errors that this package raises for bad input."""


class InputError(ValueError):
    """A setting, argument or command is wrong. The message names it, and the cure."""


class UnconfirmedError(InputError):
    """The command looks mistyped. Sent again with `confirmed`, it is carried out."""
