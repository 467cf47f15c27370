"""The one exception that users are meant to see."""


class LedscopeError(Exception):
    """Unusable input or arguments. The message names the cause and the cure."""
