"""The plan of a sweep: every row checked, with its cell, its target and its parameters as a table."""

import csv
import functools
import io
import math
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from experiments.inputs.axes import KEYS
from experiments.inputs.cases import Case
from experiments.inputs.parse import read_data
from experiments.inputs.recipes import Recipe
from experiments.inputs.spec import Spec, rows_of
from experiments.storage.identity import stored_parameters
from experiments.sweeps.cells import Cell, cell_of
from experiments.sweeps.targets import Target, checked_target
from swarm import checks
from swarm.checks import InputError
from swarm.methods import DEFAULT_METHOD, method_named, owner_of
from swarm.networks import WELL_MIXED, Family, Moving
from swarm.schedules import as_text
from swarm.simulate import checked_seed

_QUICKLY_CHECKED, _TRIED_PER_AXIS = 5000, 100
_SAMPLING = ("runs", "precision", "seed")
_owner = functools.cache(owner_of)  # it is asked for every key of every row


@dataclass(frozen=True)
class Plan:
    spec: Spec
    seed: int  # of the rows that are given none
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
    for keys, cell, target, parameters in _checked_rows(spec, axes, rows_of(axes, cases), seed):
        used.update(keys)
        cells.setdefault(cell.id, cell)
        for key, value in _columns({"cell": cell.id} | parameters):
            columns[key] += [None] * (len(rows) - len(columns[key])) + [value]
        rows.append((cell.id, target))

    offered = dict.fromkeys([*(key for case in cases or [] for key in case.values), *axes])
    _check_all_used([key for key in offered if key not in used], spec, "seed" not in columns)
    table = _table(columns, len(rows))
    varied = [key for key in offered if key in table and table[key].nunique(dropna=key in _SAMPLING) > 1]
    if checks.is_number(spec.data.get("seed")):
        seed = checked_seed(spec.data["seed"])
    return Plan(spec, seed, cells, rows, table, varied)


def _try_the_axes(spec: Spec, axes: dict[str, list[Any]], cases: list[Case] | None, seed: int) -> None:
    """Checking every cell of a large sweep takes minutes, so first look for a bad value along each axis."""
    first = {key: values[:1] for key, values in axes.items()}
    for key, values in axes.items():
        spread = values[:: -max(len(values) // _TRIED_PER_AXIS, 1)]
        with warnings.catch_warnings(action="ignore"):  # they come again with the whole plan
            list(_checked_rows(spec, axes, rows_of(first | {key: spread}, cases and cases[-1:]), seed))


def _checked_rows(
    spec: Spec, axes: dict[str, list[Any]], rows: Iterable[tuple[Case | None, dict[str, Any]]], seed: int
) -> Iterator[tuple[Iterable[str], Cell, Target, dict[str, Any]]]:
    """Of each row: the keys that it uses, its cell, its target, and its parameters for the table."""
    for case, given in rows:
        try:
            if (kept := _for_its_method(given, axes, case)) is not None:
                yield kept.keys(), *_checked_row(kept, seed)
        except InputError as error:
            raise InputError(_with_place(str(error), spec, axes, case, given)) from None


def _for_its_method(
    given: dict[str, Any], axes: dict[str, list[Any]], case: Case | None
) -> dict[str, Any] | None:
    """The row without the spec's keys that its method has no use for; None if that makes it a repeat."""
    method = method_named(given.get("method", DEFAULT_METHOD))
    idle = [key for key in given if _owner(key) and key not in method.setting_names()]
    idle += [key for key in given if key in _SAMPLING and not method.is_sampled]
    for key in idle:
        if case is None or key not in case.values:
            if given[key] is not axes[key][0]:
                return None
        elif _owner(key) and len(axes.get("method", ())) > 1 and "method" not in case.values:
            continue  # the case is crossed with methods, of which another may take it
        elif _owner(key):
            raise InputError(f"{key} is not a setting of method {method.name}; leave it empty in this row")
    return {key: value for key, value in given.items() if key not in idle}


def _checked_row(given: dict[str, Any], seed: int) -> tuple[Cell, Target, dict[str, Any]]:
    recipe = Recipe.of({key: value for key, value in given.items() if key not in (*_SAMPLING, "label")})
    problem = recipe.problem()
    cell = cell_of(recipe, problem, seed if given.get("seed") is None else checked_seed(given["seed"]))
    parameters = stored_parameters(problem, cell.seed)
    target = checked_target(given) if cell.method.is_sampled else Target()
    if target.precision and problem.model.best is None:
        raise InputError("precision is that of p_best, and no option is best; add qualities, or give runs")
    parameters |= {key: value for key, value in target._asdict().items() if value}
    if "label" in given:
        parameters["label"] = as_text(given["label"])
    return cell, target, parameters


def _check_all_used(idle: list[str], spec: Spec, all_exact: bool) -> None:
    for key in idle:
        if owner := _owner(key):
            raise InputError(
                f"{spec.where(key)}{key} is a setting of method {owner.name}, which no cell uses; "
                f"add that method, or leave {key} out"
            )
    if unsampled := [key for key in idle if key in _SAMPLING and all_exact]:
        warnings.warn(f"method exact samples nothing, so it ignores {', '.join(unsampled)}", stacklevel=2)


def _with_place(
    message: str, spec: Spec, axes: dict[str, list[Any]], case: Case | None, given: dict[str, Any]
) -> str:
    """The message, with the line that it is most likely about, and the cell."""
    key = next((word for word in re.findall(r"\w+", message) if word in given), "")
    if re.match(r"ramp|step|piecewise|by_quality|learned", message):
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
            value = (
                value.table()
                if isinstance(value, Family | Moving)
                else WELL_MIXED
                if value is None
                else value
            )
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
