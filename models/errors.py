"""The error that this package raises for bad input."""


class ModelError(ValueError):
    """The data or the request does not suit the model. The message says what is missing."""
