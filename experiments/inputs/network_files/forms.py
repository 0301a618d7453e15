"""Telling the form of a file, by its content where that shows it, and handing it to its reader."""

import re
import warnings
from pathlib import Path

from experiments.inputs.network_files import graphs, lists, matrices
from experiments.inputs.network_files.links import Choice, Links
from experiments.inputs.network_files.rows import rows_of
from swarm.checks import InputError

_REMARKS = r"(?:\s*+[#%].*+)*+\s*+"
_OPENINGS = {
    "matrix_market": r"\s*+%+MatrixMarket",
    "graphml": r"\s*+(?=<)[\s\S]*?<graphml[\s>]",
    "gexf": r"\s*+(?=<)[\s\S]*?<gexf[\s>]",
    "gml": rf"{_REMARKS}(?:(?:Creator|Version|comment)\b.*+\s*+)*+graph\s*+\[",
    "pajek": rf"{_REMARKS}\*(?:vertices|network)\b",
    "adjacency_list": r"#.*+\n# GMT ",  # as NetworkX starts one
}
_FOREIGN = (
    rf"{_REMARKS}(?:<\?xml|<!DOCTYPE|<html|[\[{{]\s*+[\[{{\"]|(?:strict )?(?:di)?graph\b.*\{{|DL\s+N\s*=)"
)
FORMS = ("edge_list", "matrix", *_OPENINGS)


def links_in(text: str, path: Path, choice: Choice, separator: str | None = None) -> Links:
    form = choice.form or _form(text[:100_000], path, choice)
    if choice.columns and form not in (None, "edge_list"):
        raise InputError(f"has the form {form}, which has no columns to choose; leave columns out")
    if form == "matrix_market" or form in graphs.TITLES:
        if choice.header is not None:
            raise InputError(f"has the form {form}, which has no header; leave header out")
        return _declared(form, text, choice)
    rows = rows_of(text, separator)
    if form == "adjacency_list":
        return lists.adjacency_list(rows, choice)
    konect = re.match(r"% (sym|asym|bip) \w+", text)
    if form == "matrix" or not (form or konect or choice.columns):
        if (links := matrices.matrix(rows, choice, path.name)) is not None:
            return links
        if form or matrices.has_names_both_ways(rows):
            raise InputError(
                "is taken for a matrix, and is no square of numbers with at most names above it and to its "
                "left; remove any sums or remarks, or choose the columns of an edge list"
            )
    if konect and konect[1] == "bip" and not form:
        raise InputError(
            "is a two-mode network, whose columns number different things; give one of bees alone"
        )
    if konect and konect[1] == "asym" and choice.directed is None:
        warnings.warn(f"{path.name} says that its links go one way; add directed=true for that", stacklevel=3)
    return lists.edge_list(rows, choice, path.name, bool(konect))


def _form(start: str, path: Path, choice: Choice) -> str | None:
    for form, opening in _OPENINGS.items():
        if re.match(opening, start, re.IGNORECASE):
            return form
    if re.match(_FOREIGN, start, re.IGNORECASE):
        raise InputError("is in a form that is not read here; save it as GraphML or as an edge list")
    return "adjacency_list" if {".adjlist", ".adj"} & set(path.suffixes) and not choice.columns else None


def _declared(form: str, text: str, choice: Choice) -> Links:
    if form != "matrix_market" and len(text) > graphs.MAX_LETTERS:
        raise InputError(
            f"is over the {graphs.MAX_LETTERS / 1e6:g} MB that {form} can have; save an edge list"
        )
    try:
        if form == "matrix_market":
            return matrices.matrix_market(text, choice)
        return graphs.pajek(text) if form == "pajek" else graphs.through_networkx(form, text)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries meet a damaged file with errors of every type
        raise InputError(f"cannot be read as {form} ({str(error)[:200]}); save it again") from None
