"""Whether there is anywhere to show progress."""

import sys


def has_stderr() -> bool:
    """A program without a console has None there, and a daemon may have closed it."""
    return sys.stderr is not None and not getattr(sys.stderr, "closed", False)
