"""Corrections that change what a cell gives, and the stored cells that each one touches. See docs/formats.md.

A record lists the corrections of the release that wrote it. Folders depend on every entry of `CORRECTIONS`:
add to them, and change or remove none.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sized
from fractions import Fraction
from typing import Any, NamedTuple

from swarm import checks

RUNS, DECISION = "runs", "decision"  # what was wrong: all of a cell, or only the mean field's decision


class Correction(NamedTuple):
    """Either it `touches` cells by their stored parameters, or it is to how those that are given are read."""

    wrong: str
    fault: str  # it follows "an earlier nestsite, which"
    reads: tuple[str, ...] = ()  # the arguments of `touches`; each is None where a cell has none
    touches: Callable[..., Any] = lambda: False
    misread: Callable[[dict[str, Any]], dict[str, Any]] | None = None  # what the given ones were taken for


@functools.lru_cache(maxsize=4096)
def _quorum_rounded_up(quorum: float | None, bees: int) -> bool:
    return quorum is not None and math.ceil(Fraction(str(quorum)) * bees) != checks.quorum_count(quorum, bees)


def _tie_missed(kappa: float | None, qualities: Any) -> bool:
    values = [1, kappa] if kappa is not None else qualities if isinstance(qualities, list) else [1]
    best = max(values)
    return any(each != best and checks.close(each, best) for each in values)


def _share_can_be_tiny(
    discovery: Any, k: Any, v: Any, kappa: Any, qualities: Any, available_from: Any, initial: Any
) -> bool:
    """Discovery tops up every share, unless it is next to nothing or has not begun."""
    rates = discovery or [k * quality for quality in qualities or [v * kappa]]
    return min(rates) < 1e-4 or bool(available_from and initial)


def _looped_over(given: dict[str, Any]) -> dict[str, Any]:
    def is_misread(value: Any) -> bool:
        return isinstance(value, Sized) and (callable(value) or hasattr(value, "columns"))

    return {name: list(value) if is_misread(value) else value for name, value in given.items()}


def _zealots_for_agents(given: dict[str, Any]) -> dict[str, Any]:
    return {
        name: each for name, each in given.items() if name != "zealots" or given.get("method") == "agents"
    }


CORRECTIONS = {
    "quorum": Correction(
        RUNS, "let a rounding error add a bee to the quorum", ("quorum", "bees"), _quorum_rounded_up
    ),
    "ties": Correction(
        RUNS, "let a rounding error break a tie of qualities", ("kappa", "qualities"), _tie_missed
    ),
    "lists": Correction(RUNS, "read a DataFrame or a polynomial as a list", misread=_looped_over),
    "zealots": Correction(RUNS, "gave a spec's zealots to agents alone", misread=_zealots_for_agents),
    "ode zealots": Correction(
        DECISION, "left zealots out of the mean field", ("zealots",), lambda zealots: any(zealots or [])
    ),
    "ode tiny shares": Correction(
        DECISION,
        "could lose a tiny share in the mean field",
        ("discovery", "k", "v", "kappa", "qualities", "available_from", "initial"),
        _share_can_be_tiny,
    ),
}


def corrections_to(parameters: Mapping[str, Any]) -> list[str]:
    """Those that change the runs of a cell with these stored parameters, and so are part of its identity."""
    return [
        name
        for name, each in CORRECTIONS.items()
        if each.wrong == RUNS and each.touches(*map(parameters.get, each.reads))
    ]
