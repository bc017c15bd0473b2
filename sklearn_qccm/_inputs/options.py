"""The modelling options: those that change the answer, and so belong to the claim."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._common.arrays import Ints, Mask
from .._common.capacity import COARSEST_PRECISION
from .._common.criteria import WEIGHT_TYPES, Criteria
from .._common.parameters import check_choice, check_flag, check_number
from .coef_constraints import CoefConstraints, read_coef_constraints
from .costs import read_costs
from .encoding import Encoding, column_names
from .learn_encoding import learn_encoding
from .misreads import likely_misreads
from .names import ColumnFinder
from .rules import FeatureRules, read_rules
from .structure import Structure, read_structure
from .training_data import TrainingData
from .wide_categories import check_width, choose_absorbed, slow_categories

# The parameters of `read_options`, which the estimators share. `subset_path` has no costs.
OPTION_NAMES = (
    "fit_intercept",
    "alpha",
    "precision",
    "missing",
    "feature_groups",
    "force_in",
    "force_out",
    "positive",
    "coef_bounds",
    "coef_sum",
    "requires",
    "exclusive",
    "feature_costs",
)
MISSING_RULES = ("error", "impute")


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """Checked, and resolved against the columns of X. One record serves all the folds of a fit."""

    fit_intercept: bool
    alpha: float
    precision: float | str
    encoding: Encoding | None
    absorbed: int | None  # the category that is fitted without a column for each level
    features: Structure  # over the caller's columns, which results speak of
    structure: Structure  # the same units over the encoded columns, which are fitted
    constraints: CoefConstraints  # infinite where there are none
    rules: FeatureRules  # which may be empty
    costs: Ints | str | None  # by unit, or "rank"
    n_targets: int
    target_names: tuple[str, ...] | None
    frame_labels: tuple[Any, ...] | None  # of the columns, if they are not names
    doubts: tuple[str, ...]  # about input that is valid, but unlikely to do what was meant

    def without_columns(self, is_absent: Mask) -> "ModelOptions":
        """They hold only zeros, so only a sum could make use of them."""
        if (constraints := self.constraints).total is None:
            return self
        low, high = (np.where(is_absent, 0.0, ends) for ends in (constraints.low, constraints.high))
        constraints = replace(constraints, low=low, high=high)
        constraints.check_sum(self.structure.is_candidate)
        return replace(self, constraints=constraints)

    def coef_names(self, feature_names: tuple[str, ...] | None) -> tuple[str, ...]:
        return column_names(self.encoding, feature_names, len(self.features.unit_of))

    def claim_fields(self) -> dict[str, Any]:
        """The options as a certificate records them."""
        structure, encoding = self.features, self.encoding
        return {
            "fit_intercept": self.fit_intercept,
            "alpha": self.alpha,
            "precision": self.precision,
            "encoding": encoding and tuple(feature.as_claimed() for feature in encoding.features),
            "_absorbed": self.absorbed,
            "force_in": structure.column_numbers(structure.forced_in),
            "force_out": structure.column_numbers(structure.forced_out),
            "groups": None if structure.group_labels is None else tuple(structure.unit_of.tolist()),
            "n_targets": self.n_targets,
            "target_names": self.target_names,
            **self.constraints.claim_fields(),
            **self.rules.claim_fields(),
        }


def read_options(
    data: TrainingData,
    *,
    fit_intercept: bool,
    alpha: float,
    precision: float | str,
    missing: str,
    feature_groups: Any,
    force_in: Any,
    force_out: Any,
    positive: Any,
    coef_bounds: Any,
    coef_sum: float | None,
    requires: Any,
    exclusive: Any,
    feature_costs: Any = None,
) -> ModelOptions:
    check_flag("fit_intercept", fit_intercept)
    check_number("alpha", alpha, least=0)
    check_choice("missing", missing, MISSING_RULES)
    doubts: list[str] = []
    columns = ColumnFinder(
        data.table.n_columns, data.feature_names, None, data.frame_labels, doubts.append
    )
    features = read_structure(columns, feature_groups, force_in, force_out)
    if features.group_labels is not None:
        columns = replace(columns, group_labels=features.column_labels)
    rules, features = read_rules(features, columns, requires, exclusive)
    forced_out = features.column_numbers(features.forced_out)
    encoding = learn_encoding(data.table.source, data.weights, str(missing), forced_out)
    structure = features.encoded(encoding)
    constraints = read_coef_constraints(columns, encoding, positive, coef_bounds, coef_sum)
    constraints = constraints or _no_constraints(len(structure.unit_of))
    absorbed = choose_absorbed(encoding, constraints, alpha, data.n_targets)
    if encoding is not None:
        check_width(data.table.source, encoding, absorbed, data.n_targets)
        doubts += slow_categories(data.table.source, encoding, absorbed, data.n_targets)
    doubts += likely_misreads(data, features.is_candidate, encoding)
    constraints.check_sum(structure.is_candidate)
    return ModelOptions(
        fit_intercept=bool(fit_intercept),
        alpha=float(alpha),
        precision=_read_precision(precision),
        encoding=encoding,
        absorbed=absorbed,
        features=features,
        structure=structure,
        constraints=constraints,
        rules=rules or FeatureRules((), (), {}, ()),
        costs=read_costs(feature_costs, columns, features),
        n_targets=data.n_targets,
        target_names=data.target_names,
        frame_labels=data.frame_labels,
        doubts=tuple(dict.fromkeys(doubts)),
    )


def _no_constraints(n_columns: int) -> CoefConstraints:
    endless = np.full(n_columns, np.inf)
    return CoefConstraints(-endless, endless, None, ())


def _read_precision(precision: float | str) -> float | str:
    if isinstance(precision, str) and precision == "auto":
        return "auto"
    if isinstance(precision, str):
        raise ValueError(f'precision must be "auto" or a number; got {precision!r}.')
    check_number('precision, unless it is "auto",', precision, least=0, most=COARSEST_PRECISION)
    return float(precision)


def read_criteria(data: TrainingData, options: ModelOptions, weight_type: str) -> Criteria:
    check_choice("weight_type", weight_type, WEIGHT_TYPES)
    structure = options.structure
    weights = np.ones(data.table.n_rows) if data.weights is None else data.weights
    n_candidates = len(structure.unit_of) - len(structure.column_numbers(structure.forced_out))
    return Criteria.of(weights, weight_type, options.fit_intercept, n_candidates, data.n_targets)


def check_room_for_forced(name: str, most: int, options: ModelOptions) -> None:
    if most < (n_forced := len(options.structure.forced_in)):
        rules = ", directly or through requires" if options.rules.needs else ""
        raise ValueError(
            f"{name}={most} is below the {n_forced} in force_in{rules}. Raise {name}, or force "
            "fewer."
        )
