"""A problem: a model, a swarm, the limits of a run, and a method. `methods.pose` checks and builds one."""

import dataclasses
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from swarm import checks
from swarm.checks import Ints
from swarm.model import Model
from swarm.rates import RateTable
from swarm.schedules import as_text


class Unstated(int):
    """A default that can be told from the same number given on purpose."""


BEES, RUNS, T_MAX, QUORUM = Unstated(200), 10_000, 20, 0.75  # the defaults; a given network sets the bees


@dataclass(frozen=True)
class Method(ABC):
    """A way to solve problems. Its fields are its settings, with their defaults."""

    name: ClassVar[str]
    is_sampled: ClassVar[bool] = True
    is_approximate: ClassVar[bool] = False
    follows_bees: ClassVar[bool] = False

    @classmethod
    def setting_names(cls) -> list[str]:
        return [each.name for each in dataclasses.fields(cls)]

    @property
    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.setting_names()}

    def checked(self, problem: "Problem") -> Self:
        """With the settings checked against this problem, and in their final form."""
        return self

    @abstractmethod
    def effort(self, problem: "Problem") -> float:
        """A guess at the seconds for one run or solution. It refuses, or warns of, what is too large."""

    def departures(self, problem: "Problem") -> list[str]:
        """What the bees do that the mean field knows nothing of."""
        return []

    def tables(self, problem: "Problem") -> dict[str, Any]:
        """All that the method reads of the schedules. A Python function is known by these."""
        return problem.rates._asdict()

    def __str__(self) -> str:
        in_use = (f"{name} {as_text(each)}" for name, each in self.settings.items() if _is_in_use(each))
        return f"{self.name} ({', '.join(in_use)})".removesuffix(" ()")


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    bees: int
    t_max: float
    quorum: float | None
    initial: Ints
    method: Method

    @cached_property
    def quorum_count(self) -> int:
        return checks.quorum_count(self.quorum, self.bees)

    @cached_property
    def rates(self) -> RateTable:
        return self.model.rate_table(self.t_max)

    @property
    def parameters(self) -> dict[str, Any]:
        """Everything that defines it, by the names that users give."""
        limits = {
            "bees": self.bees,
            "t_max": self.t_max,
            "quorum": self.quorum,
            "initial": self.initial.tolist(),
        }
        return self.model.parameters | limits | {"method": self.method.name} | self.method.settings

    def __str__(self) -> str:
        method = f", method {self.method}" if self.method.is_sampled else ""
        return f"{self.model!r}\n{self.bees:,} bees, quorum {self.quorum}, t_max {self.t_max:g}{method}"


class OfProblem:
    """A result, which shows the parts of its `problem` as its own."""

    problem: Problem

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def bees(self) -> int:
        return self.problem.bees

    @property
    def t_max(self) -> float:
        return self.problem.t_max

    @property
    def quorum(self) -> float | None:
        return self.problem.quorum

    @property
    def initial(self) -> Ints:
        return self.problem.initial


def _is_in_use(setting: Any) -> bool:
    return any(setting) if isinstance(setting, list) else bool(setting)
