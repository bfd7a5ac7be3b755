"""Checks on a user's arguments. Each raises an `InputError` that calls the argument by `name`.

The numbers in an array that JAX is tracing are not known yet, so checks on them pass.
"""

from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Any

import jax
import numpy as np

from jaxmurphy._utils.formatting import quoted, short_repr
from jaxmurphy.errors import InputError


def is_traced(value: object) -> bool:
    """Return whether `value` stands for an array inside `jit`, `vmap` or `grad`."""
    return isinstance(value, jax.core.Tracer)


def require(name: str, value: Any, holds: Callable[[np.ndarray], Any], rule: str) -> None:
    """Raise unless `value` is numbers, and `holds` is true of every element. A tracer passes.

    Write `holds` so that NaN fails it. `rule` gives the words that follow "must" in the error.

    >>> require("weights", [1, -2], lambda weight: weight >= 0, "not be negative")
    Traceback (most recent call last):
    jaxmurphy.errors.InputError: weights must not be negative, got -2 at position 1.
    """
    if is_traced(value):
        return
    array = as_array(name, value)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must {rule}, got {short_repr(value)}.")
    is_valid = np.asarray(holds(array))
    if not is_valid.all():
        first_invalid = np.argwhere(~is_valid)[0]
        place = f" at position {', '.join(map(str, first_invalid))}" if array.ndim else ""
        raise InputError(f"{name} must {rule}, got {array[tuple(first_invalid)]:g}{place}.")


def require_finite(name: str, value: Any) -> None:
    """Raise unless every element of `value` is a finite number."""
    require(name, value, np.isfinite, "be finite")


def require_positive(name: str, value: Any) -> None:
    """Raise unless every element of `value` is a finite number above zero."""
    require(name, value, lambda v: (v > 0) & np.isfinite(v), "be positive and finite")


def require_fraction(name: str, value: Any) -> None:
    """Raise unless every element lies strictly between 0 and 1. For 95, the error suggests 0.95."""
    rule = "lie strictly between 0 and 1"
    if isinstance(value, Real) and 1 < float(value) < 100:
        raise InputError(f"{name} must {rule}, got {value:g}. Did you mean {value / 100:g}?")
    require(name, value, lambda v: (v > 0) & (v < 1), rule)


def require_count(name: str, value: Any, least: int = 1) -> None:
    """Raise unless `value` is an integer of at least `least`. Floats and booleans are refused."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(
            f"{name} must be a whole number, {least} or more, got {short_repr(value)}."
        )


def require_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    """Raise unless `value` is one of these strings."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {quoted(choices)}, got {short_repr(value)}.")


def require_single(name: str, value: Any) -> None:
    """Raise unless `value` is a scalar. This checks a tracer too, since its shape is known."""
    shape = value.shape if is_traced(value) else as_array(name, value).shape
    if shape:
        raise InputError(f"{name} must be a single number, got shape {shape}.")


def require_one_fraction(name: str, value: Any) -> None:
    """Raise unless `value` is a single number strictly between 0 and 1."""
    require_single(name, value)
    require_fraction(name, value)


def require_flag(name: str, value: Any) -> None:
    """Raise unless `value` is True, False, 1 or 0."""
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, got {short_repr(value)}.")


def require_type(name: str, value: Any, kind: Any, description: str) -> None:
    """Raise unless `value` is an instance of `kind`.

    The error reads "<name> must be <description>", so `description` is a phrase such as "a path".
    """
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {description}, got {short_repr(value)}.")


def require_progress(value: Any) -> None:
    """Raise unless the user's `progress` argument is a function or None."""
    if value is not None and not callable(value):
        raise InputError(f"progress must be a function of (done, total), got {short_repr(value)}.")


def as_array(name: str, value: Any) -> np.ndarray:
    """Return `np.asarray(value)`, but raise an `InputError` if that fails, as for ragged lists."""
    try:
        return np.asarray(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, got {short_repr(value)}.") from None
