"""`phase`: which outcomes are open to an infinite swarm, in the paper's letters."""

from typing import NamedTuple

from meanfield.constant_rates import constant_rates, fastest
from meanfield.steady.classes import census
from swarm.checks import InputError
from swarm.model import Model
from swarm.symmetry import equal_options

MEANINGS = {
    "I": "deadlock only",
    "II": "deadlock and decisions coexist",
    "III": "decisions only",
    "A": "one attractor",
    "B": "several options can win",
    "C": "several options can win, and two more unstable states have the equal options level",
    "D": "several options can win, and deadlock is stable",
    "E": "one option can win, and deadlock is stable",
}
_TIE = 1e-9


class Outlook(NamedTuple):
    """The three facts that make a phase, each of which changes along a boundary of its own."""

    contested: bool  # attractors are led by more than one option
    deadlock: bool  # one more attractor stands beside those decisions
    saddles: bool  # the two extra states of phase C, which phase III has too
    equal: bool
    share: float  # the first option's largest share at any attractor

    @property
    def phase(self) -> str:
        if self.equal:
            return "I" if not self.contested else "II" if self.deadlock else "III"
        if self.deadlock:
            return "D" if self.contested else "E"
        return "A" if not self.contested else "C" if self.saddles else "B"


def phase(model: Model, *, at: float | None = None) -> str:
    """The phase: "I" to "III" for equal options, else "A" to "E". Changing rates are frozen at time `at`."""
    return outlook(model, at).phase


def outlook(model: Model, at: float | None = None) -> Outlook:
    frozen = constant_rates(model, at)
    found = census(frozen, few_high=True)
    growth = found.growth().tolist()
    stable = [s for s, rate in enumerate(growth) if rate < 0]
    # Exactly on a pitchfork, the one attractor has an eigenvalue of 0.
    stable = stable or [s for s, rate in enumerate(growth) if rate < 1e-9 * fastest(frozen)]
    if not stable:
        raise InputError(
            f"model has no stable equilibrium, and so no phase: {model!r}; follow it with meanfield.solve"
        )

    sizes, ahead, tops = [len(options) for options in found.kinds], found.ahead.tolist(), found.top.tolist()
    multiplicities, leaders = found.multiplicities(), set()
    for s in stable:
        bar = max(tops[s]) - _TIE
        first = [k for k, share in enumerate(tops[s]) if share > bar]
        if len(first) == 1 and (ahead[s][first[0]] or sizes[first[0]]) == 1:
            leaders.add(first[0])
    winners = sum(sizes[k] for k in leaders)
    deadlock = sum(multiplicities[s] for s in stable) > max(winners, 1)
    equal = model.n > 1 and len(sizes if found.complete else equal_options(frozen)) == 1
    # In the best-of-N problem, one option stands against a kind of several.
    one_against_many = model.n > 2 and len(sizes) == 2 and min(sizes) == 1
    extra = model.n > 2 if equal else one_against_many and multiplicities.count(1) >= 3
    saddles = winners > 1 and not deadlock and extra
    return Outlook(winners > 1, deadlock, saddles, equal, max(tops[s][0] for s in stable))
