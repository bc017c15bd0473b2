"""All the subsets that a claim is about, and the columns that the proof may leave out."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._common.capacity import MOST_TOTAL_COST
from .._common.criteria import CRITERIA
from .absorption import hidden_ranks
from .algebra import Span
from .claim import Claim, Mismatched, Refuted
from .leaves import DROPPED, FREE, KEPT, Leaves, States
from .rules import Rules
from .system import Constraints, Indices, System

REDUNDANT_WITHIN = 1e-13


@dataclass(frozen=True)
class Subsets:
    system: System
    unit_of: Indices  # by column
    state: States  # the forced units are kept or dropped
    columns: Indices  # those that count: not constant, redundant or forced out
    rules: Rules
    costs: Indices | None  # by unit
    unstacked: System  # without the row of a sum, and with one column for all targets
    hidden: Indices  # by unit: the rank of an absorbed category, beyond that of its stand-ins

    @cached_property
    def leaves(self) -> Leaves:
        """At a limit that nothing misses. Each tree takes a copy at its own."""
        return Leaves(
            self.system, self.unit_of, self.columns, math.inf, self.rules, is_carried=False
        )

    @property
    def n_targets(self) -> int:
        return len(self.unit_of) // len(self.unstacked.usable)

    def rank_of(self, columns: Indices) -> int:
        """That a criterion charges. A penalty makes all columns independent."""
        if self.unstacked.ridge is None:
            hidden = int(self.hidden[np.unique(self.unit_of[columns])].sum())
            return Span(self.unstacked, np.unique(columns // self.n_targets)).rank + hidden
        return int(self.most_ranks(columns).sum())

    def most_ranks(self, columns: Indices | None = None) -> Indices:
        """By unit: its columns for one target. With a penalty, a forced constant counts once."""
        units = self.unit_of[self.columns if columns is None else columns]
        widths = -(-np.bincount(units, minlength=len(self.state)) // self.n_targets)
        widths += self.hidden * (widths > 0)
        return np.maximum(widths, (self.state == KEPT) & (self.unstacked.ridge is not None))

    def rank(self) -> int:
        """Of all the columns that count, as the trees see them."""
        return Span(self.system, self.columns).rank

    def are_independent(self) -> bool:
        count, basis = len(self.columns), self.leaves.carrying().root.basis
        if basis is not None and (basis.rank < count or np.ptp(self.system.noise) == 0):
            return basis.rank == count
        return count <= len(self.system.y) and self.rank() == count

    def widths(self) -> Indices:
        """By unit: its columns that count."""
        return np.bincount(self.unit_of[self.columns], minlength=len(self.state))

    def has_conflicts(self) -> bool:
        """If not, the units that can add to a fit may all be in one subset."""
        units = set(np.flatnonzero((self.widths() > 0) | (self.state == KEPT)).tolist())
        return any(len(units & listed) > 1 for listed in self.rules.exclusive)

    def usable(self, columns: tuple[int, ...]) -> Indices:
        return np.array([j for j in columns if self.system.usable[j]], dtype=np.intp)

    def check_allowed(self, columns: tuple[int, ...], name: str) -> None:
        units = set(self.unit_of[list(columns)].tolist())
        is_in = np.isin(np.arange(len(self.state)), list(units))
        if np.count_nonzero(is_in[self.unit_of]) != len(columns):
            raise Refuted(f"{name} is not made of whole features or groups.")
        if not is_in[self.state == KEPT].all() or is_in[self.state == DROPPED].any():
            raise Refuted(f"{name} does not respect force_in and force_out.")
        if not self.rules.allow(units):
            raise Refuted(f"{name} does not respect requires and exclusive.")


def units_of(claim: Claim) -> Indices:
    return np.arange(claim.n_features) if claim.groups is None else np.array(claim.groups)


def _unit_costs(claim: Claim, unit_of: Indices) -> Indices | None:
    if claim.costs is None:
        return None
    if claim.objective in CRITERIA or len(claim.costs) != len(unit_of):
        raise Refuted("Costs need one entry for each column, and cannot go with a criterion.")
    costs = np.ones(unit_of.max() + 1, dtype=np.intp)
    costs[unit_of] = claim.costs
    if (costs[unit_of] != claim.costs).any() or costs.min() < 1 or costs.sum() > MOST_TOTAL_COST:
        raise Refuted("A group's columns must have one positive cost, within the limit on all.")
    return costs


def subsets_of(claim: Claim, system: System, unstacked: System | None = None) -> Subsets:
    """Raises Refuted unless the support is one of them."""
    unit_of = units_of(claim)
    rules, state = Rules.of(claim, unit_of), np.full(unit_of.max() + 1, FREE, dtype=np.int8)
    state[unit_of[list(claim.force_out)]] = DROPPED
    state[unit_of[list(claim.force_in)]] = KEPT
    costs = _unit_costs(claim, unit_of)
    if claim.objective == "size" and claim.cost != claim.upper_bound:
        raise Refuted("The support is not made of upper_bound whole features or groups.")
    if set(claim.force_out) & set(claim.support):
        raise Refuted("The support does not respect force_in and force_out.")
    if any(state[needed] == DROPPED and state[unit] != DROPPED for unit, needed in rules.requires):
        raise Refuted("force_out must hold every feature that requires one in force_out.")
    usable = system.usable.copy()
    for unit in {needed for _, needed in rules.requires}:  # It counts even if it is constant.
        usable[np.argmax(unit_of == unit)] |= not usable[unit_of == unit].any()
    system = replace(system, usable=usable)
    columns = _needed_columns(claim, system, unit_of, state, rules)
    for column, unit in claim._redundant:
        if costs is not None and costs[unit] > costs[unit_of[column]]:
            raise Refuted(f"Unit {unit} costs more than column {column}, which it replaces.")
    hidden = hidden_ranks(claim, len(state))
    subsets = Subsets(system, unit_of, state, columns, rules, costs, unstacked or system, hidden)
    subsets.check_allowed(claim.support, "The support")
    if not claim.lower_bound <= claim.upper_bound:
        raise Refuted("The lower bound is above the size of the subset itself, or its value.")
    return subsets


def _needed_columns(
    claim: Claim, system: System, unit_of: Indices, state: States, rules: Rules
) -> Indices:
    """All but the redundant columns, once it is shown that no subset is the worse without them."""
    usable = system.usable & (state[unit_of] != DROPPED)
    needed, widths = usable.copy(), np.bincount(unit_of[usable], minlength=len(state))
    is_linked = rules.are_linked(len(state))
    spanned_by: dict[int, list[int]] = {}
    for column, unit in claim._redundant:
        own = unit_of[column]
        if unit >= len(state):
            raise Refuted(f"There is no unit {unit}.")
        needed[column] = False
        spanned_by.setdefault(unit, []).append(column)
        is_bound = widths[own] > 1 or state[own] == KEPT or is_linked[[own, unit]].any()
        has_room = system.constraints is None or _has_room_for(
            system, system.constraints, column, np.flatnonzero(usable & (unit_of == unit))
        )
        if system.ridge is not None or (own != unit and is_bound) or not has_room:
            raise Refuted(f"Column {column} cannot be replaced by unit {unit}.")
        if claim.objective in CRITERIA and own != unit and widths[unit] > 1:
            raise Refuted(f"Unit {unit} has a higher rank than column {column}, which it replaces.")
    for unit, columns in spanned_by.items():
        span = Span(system, np.flatnonzero(needed & (unit_of == unit)))
        outside = span.rotate(system.A[:, columns])[span.rank :]
        if not (np.linalg.norm(outside, axis=0) <= REDUNDANT_WITHIN).all():
            raise Mismatched(
                f"Unit {unit} does not span the columns that the proof leaves out. So the copies "
                "or totals in the data differ from those that were fitted, or the certificate has "
                "been changed."
            )
    for unit in {other for _, other in rules.requires}:
        if state[unit] != DROPPED and not needed[unit_of == unit].any():
            raise Refuted(f"Unit {unit} is required by another, so it cannot be left out.")
    return np.flatnonzero(needed)


def _has_room_for(system: System, constraints: Constraints, column: int, others: Indices) -> bool:
    """Whether the constraints let the others take over any term that the column may have."""
    if len(others) and not constraints.is_constrained[others].any():
        return True
    if len(constraints.totals) or len(others) != 1:
        return False
    sign = np.sign(system.A[:, column] @ system.A[:, others[0]])
    low, high = sorted(sign * ends[column] for ends in (constraints.low, constraints.high))
    goes_down, goes_up = np.isinf([constraints.low[others[0]], constraints.high[others[0]]])
    return bool((low == 0 or goes_down) and (high == 0 or goes_up))
