"""The error of an attribute that an object cannot give."""


class UnavailableError(ValueError, AttributeError):
    """
    An attribute has no value for this object, for the reason in the message.

    Being an AttributeError, it lets ``hasattr`` and ``inspect.getmembers`` pass over it.
    """
