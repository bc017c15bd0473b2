"""Walks the proof tree. Both children of every branch are visited, so the leaves cover all."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from .blocks import WIDEST, Block, BlockWitness
from .claim import Refuted
from .leaves import DROPPED, FREE, KEPT, Leaves, States
from .system import Floats, Indices

LEAF_KINDS = ("count", "scan", "witness", "additive")  # tokens 0 to 3
DROP_FIRST, DIAGONAL_WITNESS, WEIGHTED_WITNESS, RIDGE_WITNESS, BLOCK_WITNESS = range(4, 9)
FIRST_BRANCH = {1: 8, 2: 16}  # by format version


class Reader:
    def __init__(self, proof: bytes, n_columns: int) -> None:
        self._proof, self._n_columns = proof, n_columns
        self.position = 0

    def _take(self, count: int) -> bytes:
        self.position += count
        if self.position > len(self._proof):
            raise Refuted("The proof ends before its leaves cover every subset.")
        return self._proof[self.position - count : self.position]

    def signed(self) -> int:
        value = self.number(8)
        return (value >> 1) ^ -(value & 1)

    def number(self, most_bytes: int = 4) -> int:
        value = 0
        for shift in range(0, 7 * most_bytes, 7):
            byte = self._take(1)[0]
            value |= (byte & 127) << shift
            if byte < 128:
                return value
        raise Refuted("The proof holds a number that is too long.")

    def columns(self) -> Indices:
        count = self.number()
        columns = [self.number() for _ in range(min(count, self._n_columns))]
        if len(set(columns)) < count or max(columns, default=0) >= self._n_columns:
            raise Refuted("A witness in the proof names columns twice, or ones that do not exist.")
        return np.array(columns, dtype=np.intp)

    def column_lists(self) -> Iterator[Indices]:
        """A number of lists, none of them empty. Other values may lie between them."""
        count = self.number()
        for _ in range(count):
            if count > self._n_columns or not len(columns := self.columns()):
                raise Refuted("A witness in the proof has an empty list of columns, or too many.")
            yield columns

    def floats(self, count: int, size: int = 4) -> Floats:
        values = np.frombuffer(self._take(size * count), f"<f{size}")
        if not np.isfinite(values).all():
            raise Refuted("A witness in the proof is not finite.")
        return values.astype(np.float64)


def walk(
    proof: bytes,
    version: int,
    leaves: Leaves,
    state: States,
    budget: int,
    progress: Callable[[int], object] | None,
) -> Counter[str]:
    """Raise Refuted unless every leaf holds. Returns how many there were of each kind."""
    reader, seen = Reader(proof, len(leaves.system.noise)), Counter[str]()
    path: list[tuple[int, bool]] = []  # each branch's unit, and whether this is its second child
    first_branch = FIRST_BRANCH[version]
    while True:
        token, first = reader.number(), KEPT
        if DIAGONAL_WITNESS <= token <= BLOCK_WITNESS and token < first_branch:
            _read_witness(token, reader, leaves, state, budget)
            token = reader.number()
            is_branch = version > 1 and (token == DROP_FIRST or token >= first_branch)
            if not (is_branch or token == LEAF_KINDS.index("witness")):
                raise Refuted("The proof gives a witness, but nothing there that uses it.")
        if token == DROP_FIRST:
            token, first = reader.number(), DROPPED
            if token < first_branch:
                raise Refuted("The proof says that a drop comes first, but has no branch there.")
        if len(LEAF_KINDS) <= token < first_branch:
            raise Refuted(f"The proof has the token {token}, which means nothing there.")

        if token >= first_branch:
            unit = token - first_branch
            if unit >= len(state) or state[unit] != FREE:
                raise Refuted(f"The proof branches on unit {unit}, which is not free there.")
            path.append((unit, False))
            state[unit], budget = first, budget - (first == KEPT)
        else:
            kind = LEAF_KINDS[token]
            seen[kind] += 1
            if budget >= 0 and not getattr(leaves, kind)(state, budget):
                raise Refuted(
                    f"Leaf {seen.total()} of the proof ({kind}) does not rule out its subsets on "
                    "this data, so a smaller subset may meet the limit."
                )
            if progress is not None:
                progress(reader.position)
            while path and path[-1][1]:
                unit = path.pop()[0]
                state[unit], budget = FREE, budget + int(state[unit] == KEPT)
            if not path:
                break
            unit = path[-1][0]
            path[-1] = (unit, True)
            budget += 1 if state[unit] == KEPT else -1
            state[unit] = KEPT + DROPPED - state[unit]
    if reader.position < len(proof):
        raise Refuted("The proof goes on after its tree has ended.")
    return seen


def _read_witness(token: int, reader: Reader, leaves: Leaves, state: States, budget: int) -> None:
    if token == BLOCK_WITNESS:
        leaves.use_block(_read_block_witness(reader), state, budget)
        return
    columns = reader.columns()
    values = reader.floats(len(columns))
    if token == RIDGE_WITNESS:
        leaves.use_ridge(columns, values)
        return
    rho = float(reader.floats(1)[0])
    weights = reader.floats(len(columns)) if token == WEIGHTED_WITNESS else np.ones(len(columns))
    leaves.use_diagonal(columns, values, rho, weights)


def _read_block_witness(reader: Reader) -> BlockWitness:
    near = tuple((int(c[0]), tuple(c[1:].tolist())) for c in reader.column_lists())
    price, has_shares = float(reader.floats(1, 8)[0]), reader.number()
    blocks = [_read_block(reader, c, has_shares, price) for c in reader.column_lists()]
    if price < 0 or has_shares > 1 or not blocks:
        raise Refuted("A block witness in the proof is malformed.")
    return BlockWitness(price, near, blocks)


def _read_block(reader: Reader, columns: Indices, has_shares: int, price: float) -> Block:
    rank, n_pivots, flags = reader.number(), reader.number(), reader.number()
    if not rank + n_pivots <= len(columns) <= WIDEST or flags >> rank:
        raise Refuted("A block in the proof is malformed.")
    triangle = np.zeros((rank, rank))
    for i in range(rank):
        step = 0.5 ** reader.number(1)
        triangle[i, : i + 1] = [reader.signed() * step for _ in range(i + 1)]
    s = np.array([reader.signed() for _ in range(rank)]) * np.sqrt(price) / 1024
    shares = np.abs(reader.floats(len(columns))) if has_shares else np.ones(len(columns))
    return Block(columns, n_pivots, flags >> np.arange(rank) & 1, triangle, s, shares)
