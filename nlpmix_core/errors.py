"""The exceptions that reach a user as one message, never as a traceback."""


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the remedy."""


class DoubtfulAnswer(UserWarning):
    """In Python: the number of clusters, or a table's labels, should not be relied on."""


class Cancelled(Exception):
    """The work was stopped on request."""


def explain(error: BaseException) -> str:
    """One message for any failure."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The computer ran out of memory. Close other programs, or use fewer rows or columns."
    return (
        f"Something went wrong inside nlpmix ({type(error).__name__}: {error}). "
        "Try other settings, and please report it."
    )
