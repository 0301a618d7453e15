"""Where a swarm spends its time in the long run, among the mean field's attractors."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

import swarm
from experiments.comparison.attractors import NOWHERE, Attractors, attractors_of
from experiments.comparison.ensemble import Sampling
from experiments.comparison.memory import Memory, sample_with_memory
from experiments.comparison.text import INCOMPLETE, Reported, Table, with_interval, wrapped
from experiments.storage.files import versions
from meanfield.steady.equilibrium import shares_text
from swarm import InputError, Runs, StationaryLaw
from swarm.checks import Floats, Ints
from swarm.exact.long_run.solver import unchanging
from swarm.problem import Problem
from swarm.results import intervals
from swarm.results.intervals import Estimate
from swarm.results.summary import rounded

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 12  # of attractors


@dataclass(frozen=True, eq=False, repr=False)
class LongRun(Reported):
    """The exact law, or the states at `t_max` of runs that stand in for it."""

    source: StationaryLaw | Runs
    memory: Memory | None = None
    why_sampled: str = ""

    @property
    def runs(self) -> Runs | None:
        return self.source if isinstance(self.source, Runs) else None

    @property
    def counts(self) -> Ints:
        return self._law[0]

    @property
    def p(self) -> Floats:
        return self._law[1]

    @property
    def attractors(self) -> Floats:
        found = self._attractors
        return found.x if isinstance(found, Attractors) else np.empty((0, self.source.model.n))

    @property
    def notes(self) -> list[str]:
        problem, found = self.source.problem, self._attractors
        notes = [self.why_sampled, str(self.memory or "")]
        if isinstance(self.source, StationaryLaw) and self.source.ends > 1:
            notes.append(
                f"The swarm is caught for good in one of {self.source.ends:,} ends, so this law depends on "
                f"initial = {problem.initial.tolist()}."
            )
        if extras := problem.method.departures(problem):
            notes.append(f"The mean field leaves out that these bees have {' and '.join(extras)}.")
        notes.append(found if isinstance(found, str) else INCOMPLETE * (not found.complete))
        return [*filter(None, notes)]

    def to_frame(self) -> "pd.DataFrame":
        """A row per state, as for a `StationaryLaw`."""
        import pandas as pd

        columns = [f"count {name}" for name in self.source.model.names]
        return pd.DataFrame(self.counts, columns=columns).assign(p=self.p)

    def to_dict(self) -> dict[str, Any]:
        """An exact figure has both ends of its interval at its value."""
        given = self.source.problem.parameters | {"names": self.source.model.names}
        del given["quorum"]
        if self.runs is None:
            del given["t_max"]
        else:
            given |= {"runs": len(self.runs), "seed": self.runs.seed}
        if self.memory is not None:
            given["memory"] = self.memory._asdict() | {"remains": self.memory.remains}
        for name, estimates in self._by_option.items():
            given |= with_interval(name, Estimate._make(map(list, zip(*estimates, strict=True))))
        places = [{"x": x} | with_interval("p", p) for x, p in self._places()]
        rest = {"attractors": places, "notes": self.notes, "versions": versions()}
        return {"sampled": self.runs is not None} | given | with_interval("consensus", self._consensus) | rest

    def blocks(self) -> list[str | Table]:
        names, columns = self.source.model.names, 2 if self.runs is None else 3
        measures = [["measure", "value", "95% interval"]]
        for measure, estimates in self._by_option.items():
            measures += [[f"{measure}: {names[i]}", *rounded(each)] for i, each in enumerate(estimates)]
        tables = [[*measures, ["consensus", *rounded(self._consensus)]]]
        if places := self._places():
            *near, (_, nowhere) = places
            near.sort(key=lambda place: -place[1].value)
            rows = [[shares_text(x), *rounded(p)] for x, p in near[:_MOST_ROWS] if x is not None]
            if rest := near[_MOST_ROWS:]:
                rows.append([f"{len(rest):,} more", f"{sum(p.value for _, p in rest):.3g}", ""])
            header = ["near the mean field's attractor", "probability", "95% interval"]
            tables.append([header, *rows, ["near none", *rounded(nowhere)]])
        blocks: list[str | Table] = [self.source.heading() if self.runs is None else self._sampled_heading()]
        for table in tables:
            blocks += ["", [row[:columns] for row in table]]
        return blocks + ["", wrapped(self.notes)] * bool(self.notes)

    def _sampled_heading(self) -> str:
        return f"Sampled, not exact: the states at t_max of {self.source.heading()}"

    @cached_property
    def _law(self) -> tuple[Ints, Floats]:
        if isinstance(self.source, StationaryLaw):
            return self.source.counts, self.source.p
        counts, times = np.unique(self.source.final, axis=0, return_counts=True)
        return counts, times / len(self.source)

    @cached_property
    def _by_option(self) -> dict[str, list[Estimate]]:
        names = "share", "share_sd"
        if self.runs is not None:
            return {name: list(self.runs.summary().by_option[name]) for name in names}
        return {name: [*map(_exactly, getattr(self.source, name))] for name in names}

    @property
    def _consensus(self) -> Estimate:
        if isinstance(self.source, Runs):
            return self.source.summary().estimates["consensus"]
        return _exactly(self.source.consensus)

    @cached_property
    def _attractors(self) -> Attractors | str:
        try:
            return attractors_of(self.source.problem.mean_field_model, self.source.problem.t_max)
        except InputError as error:
            return f"The attractors are left out: {error}."

    def _places(self) -> list[tuple[Floats | None, Estimate]]:
        """Each attractor, and last None, with the probability of being near it."""
        if isinstance(self._attractors, str):
            return []
        place = self._attractors.of(self.counts / self.source.bees, self.source.bees)
        nowhere, *near = np.bincount(place - NOWHERE, self.p, len(self.attractors) + 1).tolist()
        size = 0 if self.runs is None else len(self.runs)
        chances = (intervals.share(round(p * size), size) if size else _exactly(p) for p in [*near, nowhere])
        return list(zip([*self.attractors, None], chances, strict=True))


def long_run(problem: Problem, sampling: Sampling, exact_if_possible: bool) -> LongRun:
    """The `problem` has no quorum."""
    model, bees, why = unchanging(problem.model), problem.bees, ""
    if exact_if_possible or not problem.method.is_sampled:
        try:
            return LongRun(swarm.stationary(model, bees, problem.initial, problem.zealots))
        except InputError as error:  # all else has been checked, so the swarm is too large
            why = str(error).partition(";")[0]
            if not problem.method.is_sampled:
                raise InputError(f"{why}; lower bees, or leave method out to sample the law") from None
    return LongRun(*sample_with_memory(problem, sampling), why and f"The law is sampled because {why}.")


def _exactly(value: float) -> Estimate:
    return Estimate(*[float(value)] * 3)
