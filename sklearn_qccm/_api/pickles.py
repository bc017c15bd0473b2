"""Keeps pickles loadable when a class moves, or gains a field.

A pickle normally names each class's module. Ours name only `sklearn_qccm._unpickle`, and a key of
`CLASSES`. An estimator's new parameters are filled in by `SubsetRegressor.__setstate__`.
"""

import copyreg
import dataclasses
import sys
from enum import Enum
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from typing import Any

from .._certificate.certificate import Certificate
from .._certificate.claim import Verdict
from .._common.criteria import Criteria
from .._common.status import Status
from .._common.tolerance import FitRange
from .._inputs.encoding import Category, Encoding, Number
from .._reduction.selection import Constraints, Selection
from .._results.path import PathRow, SubsetPath
from .._results.solution import Solution
from .._results.summary import Row, Summary, Target
from .best_subset import BestSubsetRegressor
from .cv import MinCardinalityRegressorCV
from .estimator import MinCardinalityRegressor
from .path_rows import PathModels

PACKAGE = "sklearn_qccm"

# Every class that a model or a result holds. The keys are in users' files, so they never change.
CLASSES: dict[str, type[Any]] = {
    "BestSubsetRegressor": BestSubsetRegressor,
    "Category": Category,
    "Certificate": Certificate,
    "Constraints": Constraints,
    "Criteria": Criteria,
    "Encoding": Encoding,
    "FitRange": FitRange,
    "MinCardinalityRegressor": MinCardinalityRegressor,
    "MinCardinalityRegressorCV": MinCardinalityRegressorCV,
    "Number": Number,
    "PathModels": PathModels,
    "PathRow": PathRow,
    "Row": Row,
    "Selection": Selection,
    "Solution": Solution,
    "Status": Status,
    "SubsetPath": SubsetPath,
    "Summary": Summary,
    "Target": Target,
    "Verdict": Verdict,
}
# By class: a field's name in older pickles, and its name now.
RENAMED_FIELDS: dict[type[Any], dict[str, str]] = {Number: {"has_gaps": "has_missing"}}
_KEYS: dict[type[Any], str] = {}

# Pickles of version 0.1.0 do name modules. These are the ones that are gone, with their classes.
FORMER_MODULES = {
    "_cv": ("MinCardinalityRegressorCV",),
    "_estimator": ("MinCardinalityRegressor",),
    "_path_result": ("PathRow", "SubsetPath"),
    "_solve": ("Solution",),
    "_summary": ("Row", "Summary"),
    "_tolerance": ("FitRange",),
}


def install(classes_above: dict[str, type[Any]]) -> None:
    """Called once, when the package is imported, with the classes that this layer cannot import."""
    CLASSES.update(classes_above)
    _KEYS.update({cls: key for key, cls in CLASSES.items()})
    _unpickle.__module__ = PACKAGE
    for cls in CLASSES.values():
        copyreg.pickle(cls, _reduce)
        if dataclasses.is_dataclass(cls):
            cls.__setstate__ = _set_fields  # type: ignore[attr-defined]
    for name, keys in FORMER_MODULES.items():
        module = module_from_spec(ModuleSpec(f"{PACKAGE}.{name}", loader=None))
        vars(module).update({key: CLASSES[key] for key in keys})
        sys.modules[module.__name__] = module


def _reduce(instance: Any) -> tuple[Any, ...]:
    """What pickle would store by default, with a key in place of the class."""
    key = _KEYS[type(instance)]
    if isinstance(instance, Enum):
        return _unpickle, (key, instance.value)
    _, (_, *arguments), *state = instance.__reduce_ex__(2)
    return _unpickle, (key, *arguments), *state


def _unpickle(key: str, *arguments: Any) -> Any:
    """A blank instance, to which pickle then gives its state."""
    if key not in CLASSES:
        raise ValueError(f"This pickle holds a {key}, from a newer release. Upgrade sklearn-qccm.")
    return CLASSES[key].__new__(CLASSES[key], *arguments)


def _set_fields(instance: Any, state: dict[str, Any]) -> None:
    """A field that is newer than the pickle gets its default."""
    values = vars(instance)  # The classes are frozen, which rules out setattr.
    renamed = RENAMED_FIELDS.get(type(instance), {})
    values.update({renamed.get(name, name): value for name, value in state.items()})
    for field in dataclasses.fields(instance):
        if field.name not in values:
            values[field.name] = _default(field, type(instance))
        if field.type is Status:  # Version 0.1.0 stored a plain string.
            values[field.name] = Status(values[field.name])


def _default(field: dataclasses.Field[Any], owner: type) -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    if field.default is dataclasses.MISSING:
        raise ValueError(
            f"This pickle's {owner.__name__} lacks {field.name}, which has no default."
        )
    return field.default
