"""A second reader of a proof's tree, written from docs/certificate-format.md alone."""

import io


def features_of(proof, is_priced=False, version=4):
    """Its tokens, with 16 for any branch, and the optional parts of its block witnesses."""
    tokens = tokens_of(proof, is_priced=is_priced, version=version)
    return {feature for token, _, parts in tokens for feature in (min(token, 16), *parts)}


def blocks_of(proof):
    """The columns of each block, of all block witnesses."""
    blocks = []
    list(tokens_of(proof, blocks.append))
    return blocks


def tokens_of(proof, on_block=len, is_priced=False, version=4):
    """Each token, where its bytes end, and its optional parts."""
    stream, found = io.BytesIO(proof), set()
    to_come = []  # whether each node that is still to be read is priced

    def number():
        byte = stream.read(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * number()

    def columns():
        return [number() for _ in range(number())]

    def block(has_shares):
        listed, rank, n_pivots, _ = columns(), number(), number(), number()
        on_block(listed)
        found.update(["pivots"] * (n_pivots > 0) + ["shares"] * has_shares)
        for _ in range(rank + rank * (rank + 1) // 2 + rank):
            number()
        stream.read(4 * len(listed) * has_shares)

    def prices():
        found.update("near-dependencies" for _ in range(number()) if columns())
        stream.read(8 + 4 * to_come[-1])

    while stream.tell() < len(proof):
        to_come, token = to_come or [is_priced], number()
        if token in (5, 6, 7):
            stream.read(12 * (token == 7 and version > 3))
            count = len(columns())
            stream.read(4 * {5: count + 1, 6: 2 * count + 1, 7: count}[token])
        elif token == 10:
            n_targets, has_weights, count = number(), number(), len(columns())
            found.update(["weights"] * has_weights)
            stream.read(4 * (count + 1 + count * has_weights))
            for _ in range(count * n_targets):
                number()
        elif token == 8:
            prices()
            has_shares = number()
            for _ in range(number()):
                block(has_shares)
        elif token == 11:
            prices()
            for _ in range(number()):
                _, n_axes = columns(), number()
                for _ in range(n_axes and n_axes + 2):
                    number()
        elif token == 13:
            to_come[-1] = False
        elif token == 12 or token >= 16:
            if token == 12:
                number()
            to_come.append(to_come[-1])
        elif token < 4 or token == 15:
            to_come.pop()
        yield token, stream.tell(), set(found)
        found.clear()


def damage(rng, proof):
    proof, at = bytearray(proof), rng.integers(len(proof))
    kind = rng.integers(5)
    if kind == 0:
        proof[at] ^= 1 << rng.integers(8)
    elif kind == 1:
        proof[at] = rng.integers(20)
    elif kind == 2:
        del proof[at : at + rng.integers(1, 4)]
    elif kind == 3:
        proof.insert(at, rng.integers(20))
    else:
        proof[at:] = [rng.integers(4)] * rng.integers(1, 6)
    return bytes(proof)
