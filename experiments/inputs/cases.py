"""Explicit cases: the rows of a table as a spreadsheet saves it, of a DataFrame, or a list of dicts."""

import csv
import io
import itertools
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, TypeAlias

import pandas as pd

from experiments.inputs.axes import KEYS, check_count, from_text
from experiments.inputs.encodings import SPOILT, read_text
from experiments.inputs.networks import resolve
from experiments.inputs.parameters import PARAMETERS
from experiments.storage.paths import path_from
from swarm import checks
from swarm.checks import InputError, shown

CasesLike: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Iterable[Mapping[str, Any]]"

_SEPARATORS = (",", ";", "\t", "|")
_HEADER_WITHIN = 50  # lines
_SPELLINGS = {key.replace("_", ""): key for key in KEYS} | {"κ": "kappa", "β": "beta"}
_NOTES = "notes"  # stands for any column of remarks, which is not read
_SPELLINGS |= {word + plural: _NOTES for word in ("note", "remark", "comment") for plural in ("", "s")}
_COUNTS = ("n", "bees", "runs", "seed")  # whole numbers, in which a separator can only mark thousands
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.' ’])\d{3}(?:\1\d{3})*")
_GROUPED_DECIMAL = re.compile(r"([1-9]\d{0,2}([,.' ’])\d{3}(?:\2\d{3})*)(?!\2)[.,](\d+)")
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+(?:[eE][+-]?\d+)?")
_NUMBER = re.compile(r"[+-]?\d*[.,]?\d+")


class Case(NamedTuple):
    values: dict[str, Any]  # a key that the case leaves empty is not here
    where: str  # for messages


def read_cases(cases: CasesLike) -> list[Case]:
    if isinstance(cases, str | os.PathLike):
        found = _from_file(path_from("cases", cases))
    elif isinstance(cases, pd.DataFrame):
        rows = (zip(cases.columns, row, strict=True) for row in cases.itertuples(index=False, name=None))
        found = _from_dicts({key: each for key, each in row if pd.isna(each) is not True} for row in rows)
    elif isinstance(cases, Iterable) and not isinstance(cases, Mapping):
        found = _from_dicts(cases)
    else:
        raise InputError(f"cases must be a path, a DataFrame or a list of dicts, got {shown(cases)}")
    kept = []
    for case in found:
        kept.append(case)
        check_count("the table of cases", len(kept))
    if not kept:
        name = cases if isinstance(cases, str | os.PathLike) else "cases"
        raise InputError(f"{name} has no rows; give a row for each case")
    return kept


def _from_dicts(rows: Iterable[Any]) -> Iterator[Case]:
    for number, row in enumerate(rows, 1):
        try:
            if not isinstance(row, Mapping):
                raise InputError(f"a case must be a dict of parameters, got {shown(row)}")
            values = {
                key: from_text(key, each) if isinstance(each, str) else each
                for key, each in zip(_keys(list(map(str, row))), row.values(), strict=True)
                if key != _NOTES
            }
            yield Case(resolve(values, Path()), f"case {number}")
        except InputError as error:
            raise InputError(f"case {number}: {error}") from None


def _from_file(path: Path) -> Iterator[Case]:
    text = read_text(path)
    skipped, separator = _find_header(path, text)
    lines = itertools.islice(io.StringIO(text), skipped, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = skipped + 1
    try:
        keys = _keys(next(reader))
        line = skipped + reader.line_num + 1
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if not _is_remark(keys, cells):
                yield Case(resolve(_values(keys, cells, separator), path.parent), f"{path}, line {line}")
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; check the quotation marks") from None
    except InputError as error:
        raise InputError(f"{path}, line {line}: {error}") from None


def _find_header(path: Path, text: str) -> tuple[int, str]:
    """The number of lines above the header, and the separator. The header names the most parameters."""
    best, most = None, (0, 0)
    for index, line in enumerate(itertools.islice(io.StringIO(text), _HEADER_WITHIN)):
        for separator in _SEPARATORS:
            cells = [cell.strip().strip('"') for cell in line[:10_000].split(separator)]
            known = sum(_key(cell) is not None for cell in cells)
            near = sum(bool(checks.suggestion(cell, KEYS)) for cell in cells[:100])
            if (known, near) > most and not line.startswith("#"):
                best, most = (index, separator, len(cells)), (known, near)
    if best is None:
        raise InputError(f"{path} has no header row that names parameters; start it like: n,kappa,r")
    index, separator, columns = best
    for number, line in enumerate(itertools.islice(io.StringIO(text), index), 1):
        cells = [word for cell in line[:10_000].split(separator) if (word := cell.strip().strip('"'))]
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
        if (numbers > 1 or 0 < numbers == len(cells)) and not line.startswith("#"):
            raise InputError(
                f"{path}, line {number}: this looks like a case, above the header in line {index + 1}; "
                "put one header first, or start a remark with #"
            )
    # In a single column a comma separates nothing: it is a decimal comma, or part of a list.
    return index, separator if columns > 1 else "\t"


def _key(header: str) -> str | None:
    return _SPELLINGS.get(re.sub(r"[\s_\u200b-]", "", unicodedata.normalize("NFKC", header).lower()))


def _keys(headers: list[str]) -> list[str]:
    """The parameter of each column; "" for a column without a header."""
    keys: list[str] = []
    for header in headers:
        key = _key(header) if header.strip() else ""
        if key is None:
            cure = checks.suggestion(header.strip(), KEYS) or "; remove it, or call it label to keep its text"
            raise InputError(f"unknown column {shown(header.strip())}{cure}")
        if key not in ("", _NOTES) and key in keys:
            raise InputError(f"there are two columns for {key}; remove one")
        keys.append(key)
    return keys


def _is_remark(keys: list[str], cells: list[str]) -> bool:
    """An empty row, a note, a comment, or the header again, as in joined files."""
    if not any(cell for key, cell in itertools.zip_longest(keys, cells) if key != _NOTES):
        return True
    comment = cells[0].startswith("#") and keys[0] not in ("label", "names", _NOTES)
    comment = comment and not SPOILT.match(cells[0])
    return comment or (len(cells) == len(keys) and all(map(_repeats, keys, cells)))


def _repeats(key: str, cell: str) -> bool:
    return (_key(cell) or cell) == key


def _values(keys: list[str], cells: list[str], separator: str) -> dict[str, Any]:
    if any(keys[len(cells) :]):
        raise InputError(
            f"the row has {len(cells)} cells and the header {len(keys)}; add the missing ones, even if empty"
        )
    for column, (key, cell) in enumerate(itertools.zip_longest(keys, cells), 1):
        if cell and not key:
            raise InputError(
                f"{shown(cell)} is in column {column}, which has no header; remove the column, or put "
                f"quotes around a value that contains {separator!r}"
            )
    row = {key: cell for key, cell in zip(keys, cells, strict=False) if cell and key != _NOTES}
    if row.get("label", "").lower().rstrip(":") in ("total", "totals", "grand total", "sum"):
        raise InputError(
            f"the row {shown(row['label'])} looks like a sum and not a case; remove or rename it"
        )
    return {key: _value(key, cell, separator) for key, cell in row.items()}


def _value(key: str, cell: str, separator: str) -> Any:
    parameter = PARAMETERS.get(key)
    if key == "label" or (parameter and parameter.is_text):
        return from_text(key, cell)
    text = unicodedata.normalize("NFKC", cell).removeprefix("'").replace("−", "-")
    if key in _COUNTS and _GROUPED.fullmatch(text) and not re.fullmatch(r"\d+[.,]000", text):
        text = re.sub(r"\D", "", text)
    elif (key in _COUNTS or "," in text) and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        # Where commas separate the columns, numbers have decimal points. Elsewhere either could be meant.
        if separator == "," and "," in text and not (parameter and parameter.is_list):
            text = text.replace(",", "") if key in _COUNTS else _ambiguous_number(key, cell)
        elif key in _COUNTS or separator != ";":
            _ambiguous_number(key, cell)
    elif (grouped := _GROUPED_DECIMAL.fullmatch(text)) and not (parameter and parameter.is_list):
        if key == "r" and grouped[2] == ",":
            raise InputError(f"r = {cell} could be one number or a list; remove the comma, or add [brackets]")
        text = f"{grouped[1].replace(grouped[2], '')}.{grouped[3]}"
    if parameter and parameter.is_list and not re.search(r"[\[(]", text):
        text = _list_text(key, text, separator)
    elif _DECIMAL_COMMA.fullmatch(text):
        if key == "r" and separator == ",":
            _one_or_two(key, text)
        text = text.replace(",", ".")
    value = from_text(key, re.sub(r"^0+(?=\d+$)", "", text.removesuffix("%").strip()))
    if text.endswith("%") and not checks.is_number(value):
        raise InputError(f"{key} cannot be read from {shown(cell)}; write it without the per cent sign")
    return float(f"{value / 100:.15g}") if text.endswith("%") else value


def _ambiguous_number(key: str, cell: str) -> NoReturn:
    raise InputError(
        f"{key} = {cell} could have a thousands separator or a decimal one; "
        f"write {re.sub('[.,]', '', cell)} or {float(cell.replace(',', '.')):g}"
    )


def _list_text(key: str, text: str, separator: str) -> str:
    """Entries between semicolons or spaces may have decimal commas; otherwise commas part the entries."""
    entries = re.split(r"\s*;\s*|,?\s+", text)
    if re.search(r",\s", text) and re.search(r"\d,\d", text) and "." not in text:
        raise InputError(
            f"{key} = {text} has commas with a space and without; write decimals with a point, and a space "
            "after each comma"
        )
    if len(entries) > 1 and ("." not in text or "," not in "".join(entries)):
        return ", ".join(each.replace(",", ".") for each in entries)
    if separator != "," and _DECIMAL_COMMA.fullmatch(text):
        _one_or_two(key, text)
    return text


def _one_or_two(key: str, text: str) -> NoReturn:
    raise InputError(
        f"{key} = {text} could be one number or two; write [{text.replace(',', ', ')}] or "
        f"{text.replace(',', '.')}"
    )
