"""Trails in Python: a subtree is the tuple of decisions that leads to it. See journal.pxd."""

from collections.abc import Iterable

Trail = tuple[int, ...]

PENDING = 1
DROP = 2


def root_trail(forced: Iterable[int]) -> Trail:
    return tuple(4 * unit for unit in forced)


def split(trail: Trail, pieces: int) -> list[Trail]:
    """Deal the pending siblings out in runs. The pieces come in the order of a serial search."""
    pending = [position for position, entry in enumerate(trail) if entry & PENDING]
    settled = tuple(entry & ~PENDING for entry in trail)
    # A piece ends at a sibling, or at the trail's own end, and keeps its run pending.
    ends, count = [*pending, len(trail)], min(pieces, len(pending) + 1)
    found = []
    for piece in reversed(range(count)):
        start, end = ends[piece * len(ends) // count], ends[(piece + 1) * len(ends) // count - 1]
        sibling = (settled[end] ^ DROP,) if end < len(trail) else ()
        found.append(settled[:start] + trail[start:end] + sibling)
    return found
