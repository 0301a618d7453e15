"""Contact networks as they are typed, and edge-list files."""

import csv
import functools
import os
import re
import unicodedata
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from experiments.inputs.encodings import SPOILT, read_text
from experiments.inputs.parse import read_data
from swarm import checks
from swarm.checks import InputError, shown
from swarm.networks import FAMILIES, MAX_LINKS, WELL_MIXED, Network

_END = r"(source|target|from|to|sender|receiver|(node|bee|vertex|id|robot|agent|individual)[ _.]?[12ab])"
_HEADERS = re.compile(rf"{_END}\n{_END}|(node|bee|id)\n(neighbou?r|partner)", re.IGNORECASE)
_WHOLE = re.compile(r"([+-]?[0-9]{1,18})(\.0*)?")
_SCIENTIFIC = re.compile(r"[0-9](\.[0-9]+)?[eE]\+0?[0-9]")  # as from a spreadsheet or numpy.savetxt
_NUMBERS = re.compile(r"[0-9]+([\s,;]+[0-9]+)+")
_ATTRIBUTES = re.compile(r"\s*\{[^{}]*\}$")  # as NetworkX writes them after a link
_WEIGHT = re.compile(r"""["']weight["']: ([^,}]*)""")
_FORM = "write one link a line, as two names such as: 1 2"


def resolve(given: dict[str, Any], folder: Path) -> dict[str, Any]:
    """`given`, with its network as `simulate` takes it. A path is relative to `folder`.

    A file or a graph becomes a `Network`, which pickles, and whose text follows its content.
    """
    network = given.get("network")
    if isinstance(network, str):
        network = _from_text(network.strip(), folder)
    elif isinstance(network, os.PathLike):
        network = _from_file(folder / network)
    elif hasattr(network, "is_directed"):
        network = Network.from_graph(network)
    else:
        return given
    return given | {"network": network}


def read_network(path: str | os.PathLike[str]) -> Network:
    """An edge list, for `simulate(network=...)`: two names a line for a link, or one for a bee with none.

    Links go both ways. The bees are put in the order of their names, so that of the lines does not matter.
    """
    path = Path(path)
    rows = list(_rows(path, read_text(path)))
    header = rows.pop(0)[1] if rows and _is_header(rows[0][1]) else None
    if not rows:
        raise InputError(f"{path} has no links; {_FORM}")
    _check_names(path, rows, has_header=header is not None)
    if header is not None and len(header) > 2:
        warnings.warn(
            f"{path}: only the first two columns are used, not {', '.join(header[2:])}; "
            "all links go both ways, and are heard alike",
            stacklevel=2,
        )
    else:
        _check_weights(path, rows)

    ends = [[_label(cell) for cell in cells[:2] if cell] for _, cells in rows]
    labels = sorted(
        {label for pair in ends for label in pair}, key=lambda each: (isinstance(each, str), each)
    )
    index = {label: i for i, label in enumerate(labels)}
    pairs = [index[label] for pair in ends if len(pair) == 2 for label in pair]
    return Network.between(tuple(labels), pairs, name=path.name)


def _from_text(text: str, folder: Path) -> Any:
    if text.lower() == "none":
        return None
    if text == WELL_MIXED:
        return text
    if not text:
        raise InputError(f"network is empty; write {WELL_MIXED}, a family or the path of an edge-list file")
    if not os.path.isfile(folder / text):
        if re.fullmatch(r"\w+\s*\(.*\)", text, re.DOTALL):
            return read_data("network", text)
        if text in FAMILIES:
            return {"kind": text}  # whose check says what is missing
        if re.fullmatch(r"[\w -]*(\(.*)?", text) and not os.path.exists(folder / text):
            raise InputError(
                f"network must be {WELL_MIXED}, a family such as random_regular(degree=4) or an edge-list "
                f"file that exists, got {shown(text)}{checks.suggestion(text, [WELL_MIXED, *FAMILIES])}"
            )
    return _from_file(folder / os.path.expanduser(text))


def _from_file(path: Path) -> Network:
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"network = {str(path)[-200:]} cannot be read ({cause}); check the path") from None
    return _read_once(path.absolute(), status.st_mtime_ns, status.st_size)


@functools.lru_cache(maxsize=64)
def _read_once(path: Path, modified: int, size: int) -> Network:
    """Every cell of a sweep asks for its network."""
    return read_network(path)


def _rows(path: Path, text: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line that says something. NetworkX's weight becomes a third cell."""
    if text.count("\n") > 2 * MAX_LINKS:
        raise InputError(f"{path} has more than {2 * MAX_LINKS:,} lines; is it the right file?")
    lines = []
    for number, line in enumerate(unicodedata.normalize("NFKC", text).replace("\u200b", "").split("\n"), 1):
        if spoilt := SPOILT.match(line):  # which would pass for a comment
            raise InputError(f"{path}, line {number} has the spreadsheet error {spoilt[0]}; correct the cell")
        line = re.sub(r"""^\s*("?[#%]|sep=.\s*$).*|\s#(\s.*|$)""", "", line).strip()
        attributes = _ATTRIBUTES.search(line) if line.endswith("}") else None
        weight = attributes and _WEIGHT.search(attributes[0])
        lines.append((number, line[: attributes.start()] if attributes else line, weight))
    separator = max("\t;,", key=lambda each: sum(each in line for _, line, _ in lines))
    if not any(separator in line for _, line, _ in lines):
        separator = " "

    for number, line, weight in lines:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=False), [])
        except csv.Error as error:
            raise InputError(f"{path}, line {number} cannot be read ({error}); {_FORM}") from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) == 1 and _NUMBERS.fullmatch(cells[0]):  # typed with another separator than the rest
            cells = re.findall("[0-9]+", cells[0])
        if cells and not cells[0]:
            raise InputError(f"{path}, line {number} starts with an empty cell; {_FORM}")
        if cells:
            yield number, cells + ([weight[1]] if weight and len(cells) == 2 else [])


def _label(cell: str) -> int | str:
    if _SCIENTIFIC.fullmatch(cell) and float(cell).is_integer():
        return int(float(cell))
    whole = _WHOLE.fullmatch(cell)
    return int(whole[1]) if whole else cell


def _is_header(cells: list[str]) -> bool:
    return bool(_HEADERS.fullmatch("\n".join(cells[:2])))


def _check_names(path: Path, rows: list[tuple[int, list[str]]], has_header: bool) -> None:
    """Any word can name a bee, so a title or a missing value could pass for one."""
    for number, cells in rows:
        if _is_header(cells):
            raise InputError(
                f"{path}, line {number} is a header, and not the first line; remove it, or start each line "
                "above it with #"
            )
    words = [(number, cell) for number, cells in rows for cell in cells[:2] if isinstance(_label(cell), str)]
    if not words or len(words) == sum(len(cells[:2]) for _, cells in rows):
        return
    (number, word), first = words[0], rows[0][1][:2]
    if not has_header and len(rows) > 1 and words == [(rows[0][0], cell) for cell in first]:
        raise InputError(
            f"{path}, line {number}: {shown(' '.join(first))} looks like a title or a header; "
            "start it with #, or name the columns source and target"
        )
    warnings.warn(f"{path}, line {number}: {shown(word)} is read as a bee, among numbered ones", stacklevel=3)


def _check_weights(path: Path, rows: list[tuple[int, list[str]]]) -> None:
    """A third number is a weight. It has no effect, which must not come as a surprise."""
    weighted = None
    for number, cells in rows:
        if len(cells) < 3:
            continue
        try:
            (weight,) = (float(cell.replace(",", ".")) for cell in cells[2:])
        except ValueError:
            raise InputError(
                f"{path}, line {number} has {len(cells)} entries, {shown(cells)}; {_FORM}"
            ) from None
        if not weight > 0:
            raise InputError(
                f"{path}, line {number} has the weight {cells[2]}, and every line counts as a link; "
                "leave out the pairs that are not linked"
            )
        weighted = weighted or (number if weight != 1 else None)
    if weighted:
        warnings.warn(
            f"{path}, line {weighted}: weights are not used; all neighbours are heard alike", stacklevel=3
        )
