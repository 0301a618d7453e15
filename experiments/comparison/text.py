"""How comparisons are put into words and tables."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TypeAlias

from swarm import text
from swarm.problem import BEST
from swarm.results.intervals import Estimate
from swarm.results.measures import ENDS

INCOMPLETE = "The search for attractors cannot be shown complete here, so there may be more."
Table: TypeAlias = list[list[str]]  # with its header first


class Reported(ABC):
    """A result that reads the same in a terminal and in a notebook."""

    @abstractmethod
    def blocks(self) -> list[str | Table]:
        """Text and tables, each to start on a new line."""

    def __repr__(self) -> str:
        return as_lines(self.blocks())

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def as_lines(blocks: Iterable[str | Table]) -> str:
    return "\n".join(text.wrapped(each) if isinstance(each, str) else text.aligned(each) for each in blocks)


def percent(share: float) -> str:
    """Never 0% or 100% unless it is exactly so."""
    return "<0.1%" if 0 < share < 0.0005 else ">99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"


def quorum_text(target: str | None, hold: float) -> str:
    """What counts as a decision."""
    option = "a best option" if target == BEST else target
    return "quorum" + f" for {option}" * bool(target) + f", held for {hold:g}" * bool(hold)


def with_interval(name: str, estimate: Estimate) -> dict[str, float]:
    return {name + end: value for end, value in zip(ENDS, estimate, strict=True)}


def predicted_text(value: float) -> str:
    return "undefined" if math.isnan(value) else "unbounded" if math.isinf(value) else f"{value:.4g}"


def wrapped(sentences: Iterable[str]) -> str:
    return text.wrapped("\n".join(sentences))
