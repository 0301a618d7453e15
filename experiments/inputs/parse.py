"""Values as people type them, read into the plain data that a spec would hold. Nothing is evaluated.

`5,4.5` is a list, `none` is None, and `ramp(start=0, end=10, duration=5)` is the table
`{"kind": "ramp", "start": 0, "end": 10, "duration": 5}`.
"""

import ast
import csv
import dataclasses
import itertools
import warnings
from typing import Any

from experiments.inputs.parameters import PARAMETERS
from swarm import checks
from swarm.checks import InputError, shown
from swarm.schedules import KINDS

MAX_LENGTH = 1_000_000
MAX_NESTING = 20
SCHEDULED = ("r", "qualities", "beta")  # the parameters that can change with time
_WORDS = {"none": None, "true": True, "false": False, "nan": float("nan"), "inf": float("inf")}


def read_value(name: str, text: str) -> Any:
    """The value of the parameter `name`."""
    parameter = PARAMETERS[name]
    if parameter.is_text:
        if name == "target" and text.strip() == "none":
            return None
        return _words(name, text) if parameter.is_list else text.strip()
    value = read_data(name, text)
    # One number stands for all options where the model allows it, and is otherwise a list of one.
    is_one = checks.is_number(value) or isinstance(value, dict)
    return [value] if name in ("qualities", "discovery", "initial") and is_one else value


def read_data(name: str, text: str) -> Any:
    """Numbers, lists and `kind(key=value)` tables."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"{name} can be at most {MAX_LENGTH:,} characters long, got {len(text):,}")
    depths = itertools.accumulate((letter in "([{") - (letter in ")]}") for letter in text)
    if max(depths, default=0) > MAX_NESTING:
        raise InputError(f"{name} can have brackets at most {MAX_NESTING} deep, got {shown(text)}")
    try:
        with warnings.catch_warnings(action="ignore"):  # Python's advice on text that is not Python
            tree = ast.parse(" ".join(text.replace("−", "-").split()), mode="eval")
        return _data(name, tree.body)
    except InputError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        example = PARAMETERS[name].example if name in PARAMETERS else "3"
        example = "3 or ramp(start=0, end=10, duration=5)" if name == "r" else example
        raise InputError(f"{name} cannot be read from {shown(text)}; write it like {example}") from None


def _words(name: str, text: str) -> list[str]:
    try:
        return [word.strip() for word in next(csv.reader([text], skipinitialspace=True))]
    except csv.Error:
        raise InputError(f"{name} must be words on one line, between commas, got {shown(text)}") from None


def _data(name: str, node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=int() | float() | str() | None):
            return node.value
        case ast.UnaryOp(ast.USub() | ast.UAdd(), ast.Constant(value=int() | float() as number)):
            return -number if isinstance(node.op, ast.USub) else number
        case ast.Name(word) if word.lower() in _WORDS:
            return _WORDS[word.lower()]
        case ast.List(items) | ast.Tuple(items):
            return [_data(name, item) for item in items]
        case ast.Call(ast.Name(word), positional, keywords):
            kind = "by_quality" if word == "ByQuality" else word.lower()
            order = [each.name for each in dataclasses.fields(KINDS[kind])] if kind in KINDS else []
            if name in SCHEDULED:
                checks.choice(f"the schedule of {name}", kind, KINDS)
            keys = ["kind", *order[: len(positional)], *(each.arg for each in keywords)]
            if len(positional) > len(order) or None in keys or len(set(keys)) < len(keys):
                raise InputError(
                    f"{name} must give each setting once, as key=value, got {shown(ast.unparse(node))}"
                )
            values = (_data(name, each) for each in [*positional, *(each.value for each in keywords)])
            return dict(zip(keys, [kind, *values], strict=True))
    raise ValueError
