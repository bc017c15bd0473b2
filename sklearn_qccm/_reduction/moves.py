"""Makes exact the dependencies that hold only to the columns' precision.

One column of each is *moved*: it is replaced by its fit on its parts. The parts are kept few, so
that a total depends on its own terms alone, and a copy of the total on the total.
"""

from dataclasses import replace

from .._common.arrays import Floats, Ints
from .deadline import Deadline
from .dependencies import Dependency, find_dependencies, fit_on_first
from .precision import Allowance

MOST_SUBTOTALS = 500  # earlier dependencies that are tried as a way to fewer parts


def make_exact(
    system: Floats, columns: Ints, allowance: Allowance, n_samples: float, deadline: Deadline
) -> tuple[Floats, list[Dependency]]:
    """[A y] after the moves, and the moves in the order in which they were made."""
    system, moves = system.copy(), []
    known: list[Dependency] = []
    for found in find_dependencies(system, columns, allowance.widest, n_samples, deadline):
        if found.is_exact:
            known.append(found)
            continue
        deadline.check()
        move = _through_subtotals(system, found, known, allowance.widest[found.column])
        if _is_rounding(system, move, allowance):
            system[:, move.column] = move.fitted(system)
            moves.append(move)
            known.append(move)
    return system, moves


def _through_subtotals(
    system: Floats, found: Dependency, known: list[Dependency], allowed: float
) -> Dependency:
    """Two rounded copies of a total, each fitted on its terms, would not stay multiples."""
    for other in reversed(known[:MOST_SUBTOTALS]):  # those with most parts first
        members = {other.column, *other.parts}
        if len(members) > 2 and len(subtotal := members.difference(found.parts)) == 1:
            candidates = [*subtotal, *(j for j in found.parts if j not in members)]
            if shorter := fit_on_first(system, found.column, candidates, allowed):
                found = replace(shorter, predicts_target=found.predicts_target)
    return found


def _is_rounding(system: Floats, found: Dependency, allowance: Allowance) -> bool:
    """The less is known of a column's precision, the more its leftover must look like rounding."""
    if found.distance <= allowance.stated[found.column]:
        return True
    if found.distance > allowance.inferred[found.column] and found.predicts_target:
        return False
    return found.stands_out(system)
