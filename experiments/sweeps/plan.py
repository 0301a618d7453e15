"""The plan of a sweep: every row checked, with its cell, its target and its parameters as a table."""

import csv
import io
import math
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from experiments.inputs.axes import KEYS
from experiments.inputs.cases import Case
from experiments.inputs.parameters import MODEL, PARAMETERS
from experiments.inputs.parse import read_data
from experiments.inputs.spec import Spec, rows_of
from experiments.sweeps.cells import COMMON, DEFAULTS, EXACT, Cell, checked_cell, checked_method, settings_of
from experiments.sweeps.targets import Target, checked_target
from swarm import checks, engines
from swarm.checks import InputError
from swarm.networks import WELL_MIXED, Family
from swarm.schedules import as_text

_QUICKLY_CHECKED, _TRIED_PER_AXIS = 5000, 100
_SAMPLING = ("runs", "precision", "seed")
_NOT_OF_THE_CELL = ("runs", "precision", "label")
_SETTINGS = {key for key, each in PARAMETERS.items() if each.group != MODEL} - {*COMMON, "runs"}


@dataclass(frozen=True)
class Plan:
    cells: dict[str, Cell]
    rows: list[tuple[str, Target]]  # two rows may share a cell, which is then computed once
    table: pd.DataFrame  # a row each: `cell`, then the parameters, with `runs` and `precision` as asked for
    axes: list[str]  # the columns that the spec or the cases vary


def plan_of(spec: Spec, cases: list[Case] | None, seed: int) -> Plan:
    """`seed` is for the rows that are given none."""
    axes = spec.axes()
    if math.prod(map(len, axes.values())) * (len(cases) if cases else 1) > _QUICKLY_CHECKED:
        _try_the_axes(spec, axes, cases, seed)
    cells: dict[str, Cell] = {}
    rows: list[tuple[str, Target]] = []
    columns: dict[str, list[Any]] = defaultdict(list)
    used: set[str] = set()
    for case, given in rows_of(axes, cases):
        with _located(spec, axes, case, given):
            kept = _for_its_method(given, axes, case)
            if kept is None:
                continue
            used |= kept.keys()
            cell, target, parameters = _checked_row(kept, seed)
        cells.setdefault(cell.id, cell)
        for key, value in _columns({"cell": cell.id} | parameters):
            columns[key] += [None] * (len(rows) - len(columns[key])) + [value]
        rows.append((cell.id, target))

    offered = dict.fromkeys([*(key for case in cases or [] for key in case.values), *axes])
    _check_all_used([key for key in offered if key not in used], spec, "seed" not in columns)
    table = _table(columns, len(rows))
    varied = [key for key in offered if key in table and table[key].nunique(dropna=key in _SAMPLING) > 1]
    return Plan(cells, rows, table, varied)


def _try_the_axes(spec: Spec, axes: dict[str, list[Any]], cases: list[Case] | None, seed: int) -> None:
    """Checking every cell of a large sweep takes minutes, so first look for a bad value along each axis."""
    first = {key: values[:1] for key, values in axes.items()}
    for key, values in axes.items():
        spread = values[:: -max(len(values) // _TRIED_PER_AXIS, 1)]
        with warnings.catch_warnings(action="ignore"):  # they come again with the whole plan
            for case, given in rows_of(first | {key: spread}, cases and cases[-1:]):
                with _located(spec, axes, case, given):
                    if (kept := _for_its_method(given, axes, case)) is not None:
                        _checked_row(kept, seed)


def _for_its_method(
    given: dict[str, Any], axes: dict[str, list[Any]], case: Case | None
) -> dict[str, Any] | None:
    """The row without the spec's keys that its method has no use for; None if that makes it a repeat."""
    method = checked_method(given.get("method", DEFAULTS["method"]))
    idle = [key for key in given if key in _SETTINGS and key not in settings_of(method)]
    idle += [key for key in given if key in _SAMPLING and method == EXACT]
    for key in idle:
        if case is None or key not in case.values:
            if given[key] is not axes[key][0]:
                return None
        elif key in _SETTINGS and len(axes.get("method", ())) > 1 and "method" not in case.values:
            continue  # the case is crossed with methods, of which another may take it
        elif key in _SETTINGS:
            raise InputError(f"{key} is not a setting of method {method}; leave it empty in this row")
    return {key: value for key, value in given.items() if key not in idle}


def _checked_row(given: dict[str, Any], seed: int) -> tuple[Cell, Target, dict[str, Any]]:
    of_cell = {key: value for key, value in given.items() if key not in _NOT_OF_THE_CELL}
    sampled = given.get("method") != EXACT
    if sampled and of_cell.get("seed") is None:
        of_cell["seed"] = seed
    cell, parameters = checked_cell(of_cell)
    target = checked_target(given) if sampled else Target()
    if target.precision and "discovery" in parameters and "qualities" not in parameters:
        raise InputError("precision is that of p_best, and no option is best; add qualities, or give runs")
    parameters |= {key: value for key, value in target._asdict().items() if value}
    if "label" in given:
        parameters["label"] = as_text(given["label"])
    return cell, target, parameters


def _check_all_used(idle: list[str], spec: Spec, all_exact: bool) -> None:
    for key in idle:
        if key in _SETTINGS:
            owner = next(method for method in engines.METHODS if key in settings_of(method))
            raise InputError(
                f"{spec.where(key)}{key} is a setting of method {owner}, which no cell uses; "
                f"add that method, or leave {key} out"
            )
    if unsampled := [key for key in idle if key in _SAMPLING and all_exact]:
        warnings.warn(f"method exact samples nothing, so it ignores {', '.join(unsampled)}", stacklevel=2)


@contextmanager
def _located(
    spec: Spec, axes: dict[str, list[Any]], case: Case | None, given: dict[str, Any]
) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(_with_place(str(error), spec, axes, case, given)) from None


def _with_place(
    message: str, spec: Spec, axes: dict[str, list[Any]], case: Case | None, given: dict[str, Any]
) -> str:
    """The message, with the line that it is most likely about, and the cell."""
    key = next((word for word in re.findall(r"\w+", message) if word in given), "")
    if re.match(r"ramp|step|piecewise|by_quality", message):
        key = "r"
    in_case = case is not None and (key in case.values or not key)
    where = f"{case.where}: " if case and in_case else spec.where(key or "title")
    if "whole number" in message and isinstance(spec.data.get(key), Mapping) and not in_case:
        message += "; add round = true to the range"
    cell = [f"{key} = {text_of(key, given[key])[:60]}" for key in axes if len(axes[key]) > 1 and key in given]
    if case and not in_case:
        cell.insert(0, case.where)
    return where + message + (f" (in the cell with {', '.join(cell)})" if cell else "")


def _columns(parameters: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each parameter as a number or as text, and the parts of a schedule or a network as `r.duration`."""
    for key, value in parameters.items():
        if key == "network":
            value = value.table() if isinstance(value, Family) else WELL_MIXED if value is None else value
        if value is None and key != "quorum":
            continue
        yield key, value if checks.is_number(value) else text_of(key, value)
        if key == "r" and isinstance(value, str) and "tabulated(" not in value:
            value = read_data("r", value)
        if isinstance(value, Mapping):
            yield from _columns({f"{key}.{part}": each for part, each in value.items()})


def text_of(key: str, value: Any) -> str:
    """A value as it would be typed on the command line or in a table of cases."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        parts = (f"{part}={text_of(part, each)}" for part, each in value.items() if part != "kind")
        return f"{value.get('kind', '')}({', '.join(parts)})"
    if key == "names" and isinstance(value, list):
        line = io.StringIO()
        csv.writer(line, lineterminator="").writerow(value)
        return line.getvalue()
    return as_text(value)


def brief(key: str, value: Any) -> str:
    """For the eye: the values of a log range have more digits than anyone reads."""
    return f"{value:.6g}" if isinstance(value, float) and not value.is_integer() else text_of(key, value)


def listed(column: pd.Series) -> str:
    """The distinct values of a parameter, or the first few and the last."""
    values = [brief(str(column.name), each) for each in column.dropna().unique().tolist()]
    if len(values) <= 12:
        return "; ".join(values)
    return f"{'; '.join([*values[:3], '…', values[-1]])} ({len(values):,} values)"


def _table(columns: dict[str, list[Any]], length: int) -> pd.DataFrame:
    def place(column: str) -> int:
        return ["cell", "label", *KEYS].index(column.partition(".")[0])

    table = {}
    for column in sorted(columns, key=place):
        values = columns[column] + [None] * (length - len(columns[column]))
        if "." not in column or len(set(values) - {None}) > 1:
            table[column] = _typed(values)
    return pd.DataFrame(table)


def _typed(values: list[Any]) -> pd.Series:
    present = [each for each in values if each is not None]
    if all(isinstance(each, int) and each < 2**63 for each in present):
        return pd.Series(values, dtype="int64" if len(present) == len(values) else "Int64")
    if all(isinstance(each, float) or (isinstance(each, int) and each < 2**53) for each in present):
        return pd.Series(values, dtype=float)
    return pd.Series([each if each is None else as_text(each) for each in values])
