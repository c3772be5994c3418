"""The exceptions that reach a user as one message, never as a traceback."""


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the remedy."""


class Cancelled(Exception):
    """The work was stopped on request."""
