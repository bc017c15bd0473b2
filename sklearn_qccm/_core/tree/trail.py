"""Trails in Python: a subtree is the tuple of decisions that leads to it. See journal.pxd."""

from collections.abc import Iterable

Trail = tuple[int, ...]

PENDING = 1
DROP = 2


def root_trail(forced: Iterable[int]) -> Trail:
    return tuple(4 * unit for unit in forced)


def split(trail: Trail, pieces: int) -> list[Trail]:
    """The pending siblings nearest the root, which tend to be the largest, each become a piece.

    One more piece has all the rest. They come in the order of a serial search.
    """
    pending = [position for position, entry in enumerate(trail) if entry & PENDING][: pieces - 1]
    rest = tuple(entry & ~PENDING if at in pending else entry for at, entry in enumerate(trail))
    return [rest, *((*rest[:at], rest[at] ^ DROP) for at in reversed(pending))]
