"""The one error that users are meant to read."""


class InputError(ValueError):
    """Bad input or configuration. The message names the place, the cause and, where known, the fix."""
