"""Checks on what users pass in. Each error names the parameter, the value and the cure."""

import difflib
import importlib
import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping, Sized
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

MAX_OPTIONS = 1000
MAX_BEES = 10**12  # counts are held as doubles, which are exact far beyond this
MAX_RATE = 1e12
MIN_T_MAX, MAX_TIME = 1e-12, 1e12


class InputError(ValueError):
    """A parameter has a value that makes no sense. The message says what to change."""


def shown(value: object) -> str:
    """A value as the user wrote it, short enough for a message."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    try:
        return reprlib.repr(value)
    except ValueError:  # Python refuses to print integers of thousands of digits
        return "a number too long to print"


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def is_list(value: object) -> bool:
    """True for a list, tuple, range, array or pandas column; false for text and unordered things."""
    if isinstance(value, str | bytes | Mapping | set | frozenset):
        return False
    return isinstance(value, Sized) and getattr(value, "ndim", 1) > 0


def number(name: str, value: Any, *, positive: bool = False, most: float = MAX_RATE) -> float:
    """A finite number that is not negative."""
    if not is_number(value) or not 0 <= value < math.inf or (positive and value == 0):
        wanted = "above 0" if positive else "of 0 or more"
        raise InputError(f"{name} must be a finite number {wanted}, got {shown(value)}")
    if value > most:
        raise InputError(f"{name} must be at most {most:g}, got {shown(value)}")
    return float(value)


def whole(name: str, value: Any, *, least: int = 1, most: int) -> int:
    """A whole number in a range. 1e4 and 3.0 are whole numbers."""
    if not is_number(value) or not least <= value < math.inf or value != int(value):
        raise InputError(f"{name} must be a whole number of {least} or more, got {shown(value)}")
    if value > most:
        raise InputError(f"{name} must be at most {most:,}, got {shown(value)}")
    return int(value)


def number_list(
    name: str, values: Any, *, positive: bool = False, most: float = MAX_RATE, longest: int = MAX_OPTIONS
) -> Floats:
    """A list of at least one `number`, as a read-only array."""
    if not is_list(values) or len(values) == 0:
        raise InputError(f"{name} must be a list of at least one number, got {shown(values)}")
    if len(values) > longest:
        raise InputError(f"{name} can have at most {longest:,} entries, got {len(values):,}")
    checked = [number(f"{name}[{i}]", value, positive=positive, most=most) for i, value in enumerate(values)]
    return read_only(np.array(checked))


def one_each(name: str, values: Any, n: int) -> None:
    """Insist on a list with an entry for each of `n` options."""
    if not is_list(values) or len(values) != n:
        raise InputError(f"{name} must be a list with one entry per option ({n} here), got {shown(values)}")


def per_option(name: str, values: Any, n: int, *, positive: bool = False, most: float = MAX_RATE) -> Floats:
    """One number for all `n` options, or a list with one each."""
    if not is_list(values):
        return read_only(np.full(n, number(name, values, positive=positive, most=most)))
    one_each(name, values, n)
    return number_list(name, values, positive=positive, most=most)


def t_max(value: Any) -> float:
    if number("t_max", value, positive=True, most=MAX_TIME) < MIN_T_MAX:
        raise InputError(f"t_max must be at least {MIN_T_MAX:g}, got {shown(value)}")
    return float(value)


def quorum(value: Any) -> float | None:
    if value is None:
        return None
    if not is_number(value) or not 0 < value <= 1:
        hint = f"; did you mean {value / 100:g}?" if is_number(value) and 1 < value <= 100 else ""
        raise InputError(f"quorum must be a fraction in (0, 1], got {shown(value)}{hint}")
    return float(str(value)) if isinstance(value, np.floating) else float(value)  # float32 keeps its digits


def bees(value: Any) -> int:
    return whole("bees", value, most=MAX_BEES)


def quorum_count(quorum: float | None, bees: int) -> int:
    """The fewest bees that make the quorum; more than there are if there is none.

    The product is taken in decimals: as floats, 0.56 × 25 is a little over 14.
    """
    return bees + 1 if quorum is None else math.ceil(Fraction(str(quorum)) * bees)


def initial_counts(values: Any, n: int, bees: int, quorum_count: int) -> Ints:
    """The bees committed to each option at time 0."""
    if values is None:
        return np.zeros(n, np.int64)
    one_each("initial", values, n)
    counts = [whole(f"initial[{i}]", value, least=0, most=MAX_BEES) for i, value in enumerate(values)]
    if sum(counts) > bees:
        raise InputError(
            f"initial = {shown(values)} commits {sum(counts):,} bees, and there are {bees:,}; "
            "lower the counts or raise bees"
        )
    if max(counts) >= quorum_count and counts.count(max(counts)) > 1:
        raise InputError(
            f"initial = {shown(values)} starts with a tie at the quorum of {quorum_count:,} bees, so there "
            "is no winner; raise the quorum or break the tie"
        )
    return np.array(counts, np.int64)


def choice(name: str, value: Any, choices: Iterable[str]) -> str:
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        raise InputError(
            f"{name} must be one of {', '.join(known)}, got {shown(value)}{suggestion(value, known)}"
        )
    return value


def suggestion(mistyped: object, known: Iterable[str]) -> str:
    """The end of a message that offers the nearest known word, if one is near."""
    near = (
        difflib.get_close_matches(mistyped[:100].lower(), list(known), 1) if isinstance(mistyped, str) else []
    )
    return f"; did you mean {near[0]}?" if near else ""


def save_at(values: Any, t_max: float) -> Floats | None:
    """Increasing times within [0, t_max]."""
    if values is None:
        return None
    times = number_list("save_at", values, most=MAX_TIME, longest=10**6)
    increasing("save_at", times)
    if times[-1] > t_max:
        raise InputError(
            f"save_at goes up to {shown(times[-1])}, past t_max = {shown(t_max)}; raise t_max or save earlier"
        )
    return times


def increasing(name: str, times: Floats) -> None:
    for i in np.flatnonzero(np.diff(times) <= 0):
        raise InputError(
            f"{name} must increase, got {shown(times[i + 1])} after {shown(times[i])}; "
            "sort the times and remove repeats"
        )


def extra(module: str, name: str, purpose: str) -> Any:
    """Import a module that comes with the optional extra `name`, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f'{purpose} needs {error.name}, which is not installed; run: pip install "nestsite[{name}]"'
        ) from None


def read_only(array: Floats) -> Floats:
    array.flags.writeable = False
    return array
