"""The errors that a user can mend. The command line prints them without a traceback."""


class SuncrestError(Exception):
    """Something is wrong with the input or the surroundings; the message says what to do."""


class LinkError(SuncrestError):
    """The port cannot be opened, has gone away, or has no board behind it."""


class CommandError(SuncrestError):
    """The board refused a command."""
