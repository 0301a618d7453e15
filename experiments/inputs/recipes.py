"""A problem in a few bytes, so that a million of them fit in memory and travel to workers."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

from experiments.inputs.build import problem_from
from swarm.checks import shown
from swarm.problem import Problem

_shared = functools.cache(tuple)  # the rows of a sweep have the same names


class Recipe(NamedTuple):
    """The parameters as they were given. What they mean is read from the `problem`."""

    names: tuple[str, ...]
    values: tuple[Any, ...]

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Recipe":
        return cls(_shared(tuple(row)), tuple(row.values()))

    def row(self) -> dict[str, Any]:
        """As in a table of cases."""
        return dict(zip(self.names, self.values, strict=True))

    def under(self, r: Any) -> "Recipe":
        return Recipe.of(self.row() | {"r": r})

    def problem(self) -> Problem:
        return problem_from(self.row())

    def __str__(self) -> str:
        return ", ".join(f"{name} = {shown(value)}" for name, value in self.row().items())
