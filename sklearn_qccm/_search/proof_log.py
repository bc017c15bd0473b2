"""Collects the pieces of a proof, up to a cap."""

Place = tuple[int, ...]  # sorts the pieces into the order of a serial search


class ProofLog:
    def __init__(self, most_bytes: int) -> None:
        self.is_recording = most_bytes > 0
        self._room = int(most_bytes)
        self._pieces: dict[Place, bytearray] = {}

    def add(self, place: Place, piece: bytes) -> None:
        self._room -= len(piece)
        if self._room < 0:
            self.is_recording = False
            self._pieces.clear()
        elif self.is_recording:
            self._pieces.setdefault(place, bytearray()).extend(piece)

    def whole(self) -> bytes | None:
        """The proof, or None if it was not recorded or passed the cap."""
        if not self.is_recording:
            return None
        return b"".join(self._pieces[place] for place in sorted(self._pieces))
