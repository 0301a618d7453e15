"""The sheets of an .xlsx workbook, as the CSV that a spreadsheet would save of each."""

import csv
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from experiments.inputs.encodings import MAX_BYTES
from swarm.checks import InputError

_MAX_ROWS, _MAX_CELLS = 1_048_576, 20_000_000
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+(\d+):[A-Z]+(\d+))"')
_UNCOMPUTED = re.compile(rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)?</c>')


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def read_sheets(path: Path, data: bytes) -> dict[str, str]:
    """The text of each visible sheet that is not empty. Its lines are the sheet's rows."""
    import openpyxl

    try:
        _check_parts(path, zipfile.ZipFile(io.BytesIO(data)))
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {
                each.title: _text(path, each) for each in book.worksheets if each.sheet_state == "visible"
            }
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the library meets a damaged file with errors of every type
        raise InputError(f"{path} is a damaged workbook ({str(error)[:200]}); save it again") from None
    return {title: text for title, text in sheets.items() if text.strip(',"\n')}


def only_sheet(path: Path, sheets: dict[str, str], content: str) -> str:
    if len(sheets) != 1:
        raise InputError(
            f"{path} has {content} in {len(sheets)} sheets{': ' * bool(sheets)}{', '.join(sheets)}; "
            "it needs one, so hide any others"
        )
    return next(iter(sheets.values()))


def _check_parts(path: Path, archive: zipfile.ZipFile) -> None:
    """Cells that show a value and hold none would pass for empty ones."""
    if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {MAX_BYTES / 1e6:g} MB; save it as CSV")
    for name in archive.namelist():
        with archive.open(name) as file:
            part = file.read(MAX_BYTES)
        if b"<!ENTITY" in part.replace(b"\0", b""):
            raise InputError(f"{path} declares XML entities, which can grow without bound; save it as CSV")
        if formula := _UNCOMPUTED.search(part):
            raise InputError(
                f"{path}: the formula in {formula[1].decode()} has no value yet; open and save the workbook"
            )
        for cells, top, bottom in _MERGED.findall(part):
            if top != bottom:
                raise InputError(
                    f"{path}: the cells {cells.decode()} are merged; give each row its own value"
                )


def _text(path: Path, sheet: Any) -> str:
    sheet.reset_dimensions()  # some programs state them wrongly
    text, cells = io.StringIO(), 0
    writer = csv.writer(text, lineterminator="\n")
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        if number > _MAX_ROWS or cells > _MAX_CELLS or text.tell() > MAX_BYTES:
            raise InputError(f"{path}: the sheet {sheet.title} is too large; save it as CSV")
        writer.writerow(row)
    return text.getvalue()
