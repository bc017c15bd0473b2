"""Learns an encoding from the training rows. A row of weight zero counts as removed."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .._common.arrays import Floats, Mask
from .columns import Kind
from .encoding import Category, Encoding, Number
from .source import ArraySource, Source, row_slices
from .table import check_cells, refuse_kinds


def learn_encoding(
    source: Source, weights: Floats | None, missing: str, forced_out: Collection[int]
) -> Encoding | None:
    """Of the columns `forced_out`, those that are not numbers are not read: an ID costs nothing."""
    if not source.kinds and missing == "error":
        return None
    unread = source.kinds.keys() & set(forced_out)
    others = [place for place in source.kinds if place not in unread]
    # In an array, text is more often a number that was read wrongly than a category.
    allowed = () if isinstance(source, ArraySource) else (Kind.CATEGORY,)
    refuse_kinds(source, [place for place in others if source.kinds[place] not in allowed])
    numbers = [place for place in range(source.n_columns) if place not in source.kinds]
    check_cells(source, numbers, others, missing)

    weights = np.ones(source.n_rows) if weights is None else weights
    features: list[Number | Category] = [Number()] * source.n_columns
    for place in source.kinds:
        features[place] = Category() if place in unread else _category(source, place, weights)
    if missing == "impute":
        for place, number in zip(numbers, _numbers(source, numbers, weights), strict=True):
            features[place] = number
    return Encoding(tuple(features), missing)


def for_fold(encoding: Encoding, source: Source, weights: Floats) -> tuple[Encoding, Mask]:
    """The same columns, with the means and shares of the fold's own training rows.

    The mask marks the indicators that those rows alone would not have.
    """
    features, incomplete = list(encoding.features), []
    is_absent = [np.zeros(feature.width, dtype=bool) for feature in features]
    for place, feature in enumerate(features):
        if isinstance(feature, Number):
            incomplete += [place] * feature.has_missing
        elif feature.levels:
            found = _category(source, place, weights)
            share_of = dict(zip(found.levels, found.shares, strict=True))
            shares = tuple(share_of.get(level, 0.0) for level in feature.levels)
            features[place] = Category(feature.levels, shares)
            is_absent[place] = np.equal(shares, 0)
    for place, number in zip(incomplete, _numbers(source, incomplete, weights), strict=True):
        features[place] = replace(number, has_missing=True)
        is_absent[place][1] = not number.has_missing
    return Encoding(tuple(features), encoding.missing), np.concatenate(is_absent)


def _category(source: Source, place: int, weights: Floats) -> Category:
    names, codes, _ = source.levels(place)
    totals = np.bincount(codes, weights, minlength=len(names))
    seen = np.flatnonzero(totals)
    return Category(tuple(names[j] for j in seen), tuple((totals[seen] / totals.sum()).tolist()))


def _numbers(source: Source, places: list[int], weights: Floats) -> list[Number]:
    sums, known_weight = np.zeros((2, len(places)))
    low, high = np.full((2, len(places)), np.nan)
    has_missing, shares = np.zeros(len(places), dtype=bool), weights / weights.sum()
    for rows in row_slices(source.n_rows, len(places)) if places else ():
        counts = weights[rows] > 0
        block, block_shares = source.numbers(rows, places)[counts], shares[rows][counts]
        is_missing = np.isnan(block)
        has_missing |= is_missing.any(axis=0)
        sums += block_shares @ np.where(is_missing, 0.0, block)
        known_weight += block_shares @ ~is_missing
        low = np.fmin(low, np.fmin.reduce(block, axis=0, initial=np.nan))
        high = np.fmax(high, np.fmax.reduce(block, axis=0, initial=np.nan))
    # Clipping keeps a constant column exactly constant. One with no values at all is filled with 0.
    means = np.nan_to_num(np.clip(sums / np.where(known_weight > 0, known_weight, 1), low, high))
    return list(map(Number, means.tolist(), has_missing.tolist()))
