"""Argument checks that raise ValueError with the name of the argument."""

import math
import numbers
from typing import Any

import numpy as np


def integer(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`. A slider's steps may add
    up to 3.0000000000000004."""
    if type(value) is int and low <= value <= high:  # each packet passes here many times
        return value
    number = float(value) if isinstance(value, numbers.Real) else math.nan
    if not (low - 1e-9 <= number <= high + 1e-9 and abs(number - round(number)) <= 1e-9):
        raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return round(number)


def real(name: str, value: object, low: float, high: float) -> float:
    """`value` as a float, if it lies from `low` to `high`."""
    if not (isinstance(value, numbers.Real) and low <= float(value) <= high):
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def positive(name: str, value: object, high: float = math.inf) -> float:
    """`value` as a float, if it is finite, above zero and at most `high`."""
    if not (isinstance(value, numbers.Real) and 0 < float(value) <= min(high, 1e300)):
        limit = "finite" if high == math.inf else f"at most {high:g}"
        raise ValueError(f"{name} must be above 0 and {limit}, not {value!r}")
    return float(value)


def seed(value: object) -> int:
    """`value` as a seed for NumPy's generators."""
    return integer("seed", value, 0, 2**53)


def for_each(name: str, value: Any, users: int) -> list[Any]:
    """One value for each user, from a single value or a list."""
    values = list(value) if np.iterable(value) else [value]
    if len(values) not in (1, users):
        raise ValueError(f"{name} needs one value, or one for each of {users} users")
    return values * (users // len(values))
