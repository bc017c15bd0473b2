"""Brute force and textbook formulas, which share no code with the library's algorithms."""

from itertools import combinations

import numpy as np

from sklearn_qccm.theory import random_off_diagonal_instance, random_spectrum_instance
from support.oracle import ROUNDING, loss_rounding

CLASSES = ["1/lambda", "uniform", "1/lambda^2", "off-diagonal"]
TIE = 1e-10  # a loss this close to gamma, relatively, is feasible


def draw(kind, n, seed):
    if kind == "off-diagonal":
        return random_off_diagonal_instance(n, 0.8, random_state=seed)
    return random_spectrum_instance(n, kind, random_state=seed)


def least_losses(Q, c):
    """E_0(K) of (2.3) for K = 0, ..., n, over every subset."""
    P, n = np.linalg.inv(Q), len(c)
    losses = [0.0]
    for n_dropped in range(1, n + 1):
        drops = np.array(list(combinations(range(n), n_dropped)))
        blocks, centres = P[drops[:, :, None], drops[:, None, :]], c[drops]
        solved = np.linalg.solve(blocks, centres[:, :, None])[:, :, 0]
        losses.append(np.sum(centres * solved, axis=1).min())
    return np.array(losses)


def relative_rounding(Q):
    """The relative error of `least_losses`, which inverts Q. Units do not affect it."""
    root = np.sqrt(np.diag(Q))
    return ROUNDING * np.linalg.cond(Q / np.outer(root, root))


def least_size(Q, c, gamma):
    return int(np.count_nonzero(least_losses(Q, c) > gamma * (1 + TIE + relative_rounding(Q))))


def witness_loss(Q, c, diagonal, shift, budget):
    """The shifted bound as it is documented. Cholesky raises if the witness is infeasible."""
    assert np.all(diagonal >= 0)
    assert np.all(shift[diagonal == 0] == 0)
    whitened = np.linalg.solve(np.linalg.cholesky(Q - np.diag(diagonal)), Q @ c - shift)
    gains = shift[diagonal > 0] ** 2 / diagonal[diagonal > 0]
    return c @ Q @ c - whitened @ whitened - np.sort(gains)[::-1][:budget].sum()


def witness_rounding(Q, c, diagonal, shift):
    """The error of `witness_loss`, which is that of a loss at the relaxation's minimiser."""
    return loss_rounding(Q, c, np.linalg.solve(Q - np.diag(diagonal), Q @ c - shift))
