"""The error that stands for a run that stopped."""


class RunError(Exception):
    """A strategy, a solver or the disk failed. The message says which, and where the days so far are kept."""
