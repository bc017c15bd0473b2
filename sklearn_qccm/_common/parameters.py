"""Checks on single parameters, with messages that name the parameter and what it allows."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np


def check_number(
    name: str,
    value: object,
    *,
    least: float,
    most: float = math.inf,
    whole: bool = False,
    optional: bool = False,
) -> None:
    if value is None and optional:
        return
    kind = "an integer" if whole else "a finite number"
    span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    message = f"{name} must be {kind} {span}{', or None' if optional else ''}; got {value!r}."
    if isinstance(value, bool) or not isinstance(value, Integral if whole else Real):
        raise TypeError(message)
    if not (least <= value <= most and value != math.inf):  # type: ignore[operator]
        raise ValueError(message)


def check_integer(name: str, value: int, *, least: int, most: float = math.inf) -> int:
    """Returns a Python int, whose arithmetic cannot overflow as NumPy's can."""
    check_number(name, value, least=least, most=most, whole=True)
    return int(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {tuple(choices)}; got {value!r}.")


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}.")


def check_n_jobs(n_jobs: object) -> None:
    message = f"n_jobs must be None or an integer other than 0; got {n_jobs!r}."
    if n_jobs is not None and (isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral)):
        raise TypeError(message)
    if n_jobs == 0:
        raise ValueError(message)


def check_seconds(name: str, seconds: float | None) -> None:
    if not (isinstance(seconds, float) and seconds == math.inf):
        check_number(name, seconds, least=0, optional=True)
    if seconds == 0:
        raise ValueError(f"{name} must be above 0 seconds, or None for no limit; got 0.")
