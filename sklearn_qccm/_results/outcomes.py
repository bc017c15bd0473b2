"""The words for how a search ended: in warnings, and in a model's summary."""

import math
import warnings
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning, FitFailedWarning

from .._certificate.certificate import Certificate
from .._certificate.claim import objective_in_words, respects_in_words, rivals_in_words
from .._common.arrays import Mask
from .._common.criteria import CRITERIA, Criteria
from .._common.durations import roughly
from .._common.status import Status
from .._common.tolerance import FitRange
from .._inputs.columns import listed
from .._inputs.encoding import Category
from .._inputs.options import ModelOptions
from .._inputs.settings import Settings
from .._inputs.training_data import TrainingData
from .._reduction.regression import Regression
from .._search.goals.fewest import Answer
from .._search.goals.least_score import Minimum
from .phrases import format_number, size_in_words

USERS_CALL = 3  # the stack level of a warning: here, the public function, and then its caller
# A category of pure noise explains about levels / rows of the variance. Past this share, it warns.
MOST_LEVELS_PER_ROW = 1 / 3
FEW_LEVELS = 4  # so few are no identifier, however short the table
PROOF_ESTIMATE = "finishing the proof would take {} longer"
ONE_SIZE_ESTIMATE = (
    "finishing the one size that was under way would take {} longer, and the sizes after it may "
    "take far longer still"
)
UNPROVED_LIMIT = (
    "The limit itself may be too loose: it rests on RSS_full, which is not proved to be the best "
    "that the constraints and rules allow"
)
CHARGE_BY_RANK = (
    " A size counts it as one feature; an estimator with a tolerance or an integer size charges it "
    'for its levels if you set feature_costs="rank".'
)
NO_BOUND = (
    ". X has more columns than rows and there is no ridge penalty, so no bound can cut the search "
    "short, and only a few features can be proved. For a proof, scale the columns and set alpha "
    "above 0"
)
WEAK_BOUND = (
    ". With more columns than rows, a larger alpha shortens the proof most, and duplicate columns "
    "lengthen it"
)
WITHIN_GAP = "The search ended within max_gap, as it was asked to."
NOT_CHECKED_HERE = "Recorded, but not checked here. Call certificate_.verify(X, y) to check"


class Cause(NamedTuple):
    """Why an answer is not proved. The texts may name the `settings` and an `easier` goal."""

    in_summary: str
    in_warning: str
    remedy: str


class Scored(NamedTuple):
    """A subset's value of a criterion, and its rank."""

    value: float
    rank: int


CAUSES = {
    Status.TIME_LIMIT: Cause(
        "The search ran out of time (time_limit).",
        "The search stopped at time_limit={settings.time_limit}",
        "Raise time_limit (None is no limit), set n_jobs, or {easier}.",
    ),
    Status.NODE_LIMIT: Cause(
        "The search ran out of nodes (max_nodes).",
        "The search stopped at max_nodes={settings.max_nodes}",
        "Raise max_nodes (None is no limit), or {easier}.",
    ),
    Status.NUMERICAL: Cause(
        "Some subsets are so nearly singular that rounding cannot decide if they fit.",
        "Rounding cannot decide whether some subsets meet the limit, because they are nearly "
        "singular (numerical trouble)",
        "Remove or combine nearly dependent columns, or {easier}.",
    ),
    Status.INTERRUPTED: Cause(
        "The search was interrupted.",
        "The search was interrupted",
        "Run it again, or {easier}.",
    ),
}


def easier_goal(regression: Regression, change: str) -> str:
    """The remedy of a stopped search: this change, and a ridge where nothing else will help."""
    if not regression.rests_on_alpha:
        return change
    return change + (WEAK_BOUND if regression.options.alpha else NO_BOUND)


def announce(answer: Answer, settings: Settings, easier: str) -> None:
    """Warn unless the answer is optimal. After Ctrl-C, raise KeyboardInterrupt again."""
    if answer.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    if answer.status.is_success:
        return
    size, lower = answer.subset.size, answer.lower_bound
    measure = "size" if answer.subset.cost is None else "cost"
    found = f"the subset found has {measure} {size} (upper bound), and the lower bound is {lower}"
    if not answer.is_limit_proved:
        found += f". {UNPROVED_LIMIT}"
    elif size == lower and answer.status != Status.NUMERICAL:
        found += f", so the {measure} is the least but a subset of this {measure} may fit better"
    found += _estimate(answer.status, answer.seconds_to_go, PROOF_ESTIMATE)
    gap = max(size - lower, 1) if answer.is_limit_proved else None
    warnings.warn(_warning(answer.status, found, settings, easier, gap), stacklevel=USERS_CALL)


def announce_minimum(
    minimum: Minimum, certificate: Certificate, settings: Settings, easier: str
) -> None:
    """As `announce`, for the goal of a size or a criterion."""
    status = minimum.status
    if status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    if not status.is_success:
        found = _bounds_in_words(certificate)
        found += _estimate(status, minimum.seconds_to_go, PROOF_ESTIMATE)
        warning = _warning(status, found, settings, easier, certificate.gap)
        warnings.warn(warning, stacklevel=USERS_CALL)


def _bounds_in_words(certificate: Certificate) -> str:
    values = (certificate.upper_bound, certificate.lower_bound, certificate.gap)
    upper, lower, gap = map(format_number, values)
    name = objective_in_words(certificate)
    bounds = f"the subset found has the {name} {upper}, and the lower bound is {lower} (gap {gap})"
    # A criterion's name does not tell that some subsets were left out, as by EBIC's cap.
    if certificate.objective in CRITERIA and (rivals := rivals_in_words(certificate)) != "subset":
        bounds += f" for any {rivals}"
    return bounds


def warn_of_criterion(name: str, criteria: Criteria, highest_rank: int) -> None:
    """`highest_rank` is that of the largest subsets that take part."""
    if not criteria.counts_are_whole:
        warnings.warn(
            f'sample_weight has values that are not whole numbers, but weight_type="count" reads '
            f"them as numbers of rows, so {name} takes n to be {criteria.n:.6g}. For weights such "
            'as 1 / variance, set weight_type="precision".',
            stacklevel=USERS_CALL,
        )
    is_unguarded = name in ("aic", "bic") or (name == "ebic" and not criteria.caps_ebic)
    if is_unguarded and criteria.nearly_interpolates(highest_rank):
        other = "Leave max_features out" if name == "ebic" else 'Use "ebic" or "aicc_ht"'
        warnings.warn(
            f"Subsets of rank up to {highest_rank} can nearly interpolate the {criteria.n:.6g} "
            f"rows, so {name} may favour them whatever the data. {other}, or set "
            "max_features well below the number of rows.",
            stacklevel=USERS_CALL,
        )


def warn_of_cap(name: str, criteria: Criteria, winner: Scored, past_cap: Scored | None) -> None:
    """`past_cap` is the best subset that is known among those that the cap leaves out."""
    if (cap := criteria.max_rank(name)) is None:
        return
    if past_cap is not None and past_cap.value < winner.value:
        found = (
            f"but one of rank {past_cap.rank} scores better: {format_number(past_cap.value)} "
            f"against {format_number(winner.value)}. At that rank it may be fitting noise"
        )
    elif winner.rank == cap > 0:
        found = "and one of that rank won. More features may matter"
    else:
        return
    warnings.warn(
        f"With so few rows for {criteria.n_candidates} columns, {name} compares subsets of rank up "
        f"to {cap} only, {found}. Set max_features to replace that cap, or use "
        "MinCardinalityRegressorCV to see how many features predict well.",
        stacklevel=USERS_CALL,
    )


def warn_of_hidden_subsets(name: str) -> None:
    remedy = f"BestSubsetRegressor({name!r})" if name in CRITERIA else "A larger n_best"
    warnings.warn(
        f"A subset that is not on the path may have a better {name}. The path ranks the subsets of "
        "a size by their RSS, but categories, groups and missing values give some of them more "
        f"coefficients than others. {remedy} can find it.",
        stacklevel=USERS_CALL,
    )


def warn_of_default_r2(tolerance: float) -> None:
    warnings.warn(
        f'With tolerance_type="r2", tolerance is the R^2 to reach, so the default of {tolerance} '
        "asks for almost no fit. Set it to the R^2 that you need, or use "
        f'tolerance_type="explained" to give up {tolerance:.0%} of the fit.',
        stacklevel=USERS_CALL,
    )


def warn_of_many_levels(
    data: TrainingData, options: ModelOptions, stacklevel: int, *, has_criterion: bool = False
) -> None:
    """`stacklevel` counts from the caller, as for `warnings.warn`."""
    if options.encoding is None:
        return
    n_rows = data.table.n_rows if data.weights is None else np.count_nonzero(data.weights)
    most = max(FEW_LEVELS, MOST_LEVELS_PER_ROW * n_rows)
    hint = CHARGE_BY_RANK if options.costs is None and not has_criterion else ""
    for place, feature in enumerate(options.encoding.features):
        if isinstance(feature, Category) and len(feature.levels) > most:
            warnings.warn(
                f"There are {len(feature.levels)} levels for {n_rows} rows in "
                f"{data.table.source.in_words([place])}. It can fit these rows without predicting "
                "new ones, and push out the features that do. Drop it, name it in force_out, or "
                f"merge its rare levels. If it holds numbers stored as text, convert it.{hint}",
                stacklevel=stacklevel + 1,
            )


def warn_of_doubts(options: ModelOptions, stacklevel: int) -> None:
    """`stacklevel` counts from the caller, as for `warnings.warn`."""
    for doubt in options.doubts:
        warnings.warn(doubt, stacklevel=stacklevel + 1)


def warn_of_idle_tolerance(tolerance: float, tolerance_type: str, fit_range: FitRange) -> None:
    if tolerance and tolerance_type == "explained" and fit_range.is_worse_than_none:
        warnings.warn(
            f"tolerance={tolerance} has no effect: under coef_sum, even all features fit no better "
            'than none, so there is nothing to give up. Use tolerance_type="relative".',
            stacklevel=USERS_CALL,
        )


def _least(certificate: Certificate) -> str:
    return "smallest" if certificate.costs is None else "cheapest"


def warn_of_folds(
    statuses: Collection[Status], refit: Certificate, settings: Settings, easier: str
) -> None:
    found = f"in some folds the subsets are not proved the {_least(refit)}"
    for status in sorted(CAUSES.keys() & statuses):
        warnings.warn(_warning(status, found, settings, easier), stacklevel=USERS_CALL)


def warn_of_unseen_levels(share: float, columns: str) -> None:
    warnings.warn(
        f"{share:.0%} of the test rows have a level in {columns} that their fold was not trained "
        "on, and get its average effect. If the table is sorted and the folds are not "
        "shuffled, use cv=KFold(5, shuffle=True, random_state=0). Otherwise merge the rare levels, "
        "or drop the column if it is an ID.",
        stacklevel=USERS_CALL,
    )


def warn_of_unreachable_tolerances() -> None:
    message = "Some tolerances cannot be reached in every fold; they are NaN in mse_path_."
    warnings.warn(message, FitFailedWarning, stacklevel=USERS_CALL)


def warn_of_total_time(
    total_time_limit: float | None, refit: Certificate, *, skipped: bool
) -> None:
    found = "the tightest tolerances were not tried" if skipped else "some searches were cut short"
    warnings.warn(
        f"To keep to total_time_limit={total_time_limit}, {found}, and in some folds the subsets "
        f"may not be proved the {_least(refit)}. Raise total_time_limit (None is no limit), or set "
        "n_jobs.",
        ConvergenceWarning,
        stacklevel=USERS_CALL,
    )


def warn_of_short_grid() -> None:
    warnings.warn(
        "The tightest of tolerances won, and a tighter one would predict better. Add tighter "
        "values, or leave tolerances=None to go as far as the data needs.",
        stacklevel=USERS_CALL,
    )


def warn_of_unproved_sizes(
    sizes: Sequence[int],
    status: Status,
    settings: Settings,
    seconds_to_go: float | None,
    easier: str,
) -> None:
    found = (
        f"{len(sizes)} sizes, from {sizes[0]} to {sizes[-1]}, have subsets that are not proved "
        f"the best{_estimate(status, seconds_to_go, ONE_SIZE_ESTIMATE)}"
    )
    warnings.warn(_warning(status, found, settings, easier), stacklevel=USERS_CALL + 1)


def warn_of_cancelling(columns: Mask, names: Sequence[str] | None, stacklevel: int) -> None:
    """`stacklevel` counts from the caller, as for `warnings.warn`."""
    if places := np.flatnonzero(columns).tolist():
        warnings.warn(
            f"The fit rests on huge coefficients that cancel each other, in "
            f"{listed([names[j] for j in places] if names else places)}. These are nearly "
            "dependent, and what is fitted may be their rounding error. If so, set precision to "
            "their relative precision (for example 1e-4 for five digits), or remove one of them.",
            stacklevel=stacklevel + 1,
        )


def _estimate(status: Status, seconds: float | None, words: str) -> str:
    if seconds is None or status == Status.NUMERICAL:
        return ""
    return f". As a rough estimate, {words.format(roughly(seconds))}"


def _warning(
    status: Status, found: str, settings: Settings, easier: str, gap: float | None = None
) -> ConvergenceWarning:
    """`gap` is one that `max_gap` could accept."""
    cause = CAUSES[status]
    reason, remedy = cause.in_warning.format(settings=settings), cause.remedy.format(easier=easier)
    if gap is not None and math.isfinite(gap) and status != Status.NUMERICAL:
        remedy += f" If a gap of {format_number(gap)} or less would do, set max_gap to end there."
    return ConvergenceWarning(f"{reason}: {found}. {remedy}")


def describe_status(status: Status, certificate: Certificate) -> str:
    if certificate.objective == "size":
        return _describe_least_size(status, certificate)
    if status == Status.OPTIMAL:
        name = objective_in_words(certificate)
        return f"Optimal. No {rivals_in_words(certificate)} has a lower {name}."
    cause = "It is a runner-up on a path." if status == Status.RUNNER_UP else None
    bounds = _bounds_in_words(certificate)
    if status == Status.WITHIN_GAP:
        return f"Within max_gap of the best: {bounds}."
    return f"Not proved the best. {cause or CAUSES[status].in_summary} T{bounds[1:]}."


def _describe_least_size(status: Status, certificate: Certificate) -> str:
    size, lower = size_in_words(certificate, certificate.cost), certificate.lower_bound
    smaller, span = "smaller", f"size is from {lower} to {size}"
    if certificate.costs is not None:
        smaller, size = "cheaper", f"cost {certificate.cost}"
        span = f"cost is from {lower} to {certificate.cost}"
    least = f"No {smaller} subset{respects_in_words(certificate)} meets the limit"
    if status == Status.OPTIMAL:
        if certificate.upper_bound == 0:
            return "Optimal. The limit is met with no features at all."
        return f"Optimal. {least}, and no other subset of {size} fits better."
    cause = WITHIN_GAP if status == Status.WITHIN_GAP else CAUSES[status].in_summary
    if certificate._full_fit is not None and certificate._full_fit[1] is None:
        cause += f" {UNPROVED_LIMIT}, or its proof was not kept."
    if certificate.gap == 0:
        rival = "" if certificate.best_of_size else f", but another subset of {size} may fit better"
        return f"{cause} {least}{rival}."
    return (
        f"Not proved the {_least(certificate)}. {cause} This subset meets the limit, and the least "
        f"{span}."
    )


def describe_proof(certificate: Certificate) -> str:
    if certificate.objective != "size":
        if certificate.checkable_lower_bound == certificate.lower_bound:
            return f"{NOT_CHECKED_HERE} this subset's fit, and the lower bound."
        return (
            "certificate_ does not hold the proof: it is larger than max_proof_bytes, or the model "
            "was made from a path. Fit again, with a large enough max_proof_bytes, to get it."
        )
    needed = size_in_words(certificate, certificate.lower_bound)
    if certificate.checkable_lower_bound < certificate.lower_bound:
        return (
            f"The search showed that the limit needs at least {needed}, but that proof is larger "
            "than max_proof_bytes. certificate_ holds a proof of only "
            f"{certificate.checkable_lower_bound}; fit again with a larger max_proof_bytes to keep "
            "all of it."
        )
    needs = f", which needs at least {needed}" if certificate.lower_bound else ""
    if needs and certificate.costs is not None:
        needs = f", and that no subset that costs less than {certificate.lower_bound} does"
    return f"{NOT_CHECKED_HERE} that this subset meets the limit{needs}."
