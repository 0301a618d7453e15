"""A model's equilibria as arrays, one of each symmetry class: what the public functions are built on."""

import functools
import math
from typing import NamedTuple

import numpy as np

from meanfield.steady import newton
from swarm import law
from swarm.checks import Floats, InputError
from swarm.rates import Rates
from swarm.symmetry import Groups, equal_options

MAX_KINDS = 100
_MOST_OVERLAPS = 2 * 10**7  # pairs of states; all those of `newton.starts` may end in one place
_ROUGH = 1e-10  # a state less certain than this sits where equilibria merge
_WIDEST = 1e-4  # round-off cannot smear one equilibrium further, even where three merge


def spectrum(eigenvalues: np.ndarray) -> np.ndarray:
    """By rising real part, and real unless some spiral. From version 2.5 NumPy makes them all complex."""
    return np.sort(eigenvalues if eigenvalues.imag.any() else eigenvalues.real)


class Census(NamedTuple):
    """In state s, `ahead[s, k]` members of kind k hold `top[s, k]` each, and the others `bottom[s, k]`.

    If a kind is level, none is ahead and the two shares are the same.
    """

    frozen: Rates
    kinds: Groups
    ahead: Floats
    top: Floats
    bottom: Floats
    complete: bool

    def x(self) -> Floats:
        """The shares (states, options), falling within each kind."""
        x = np.empty((len(self.top), len(self.frozen.discovery)))
        for k, options in enumerate(self.kinds):
            leads = np.arange(len(options)) < self.ahead[:, k, None]
            x[:, options] = np.where(leads, self.top[:, k, None], self.bottom[:, k, None])
        return x

    def multiplicities(self) -> list[int]:
        sizes = [len(options) for options in self.kinds]
        return [math.prod(map(math.comb, sizes, row)) for row in self.ahead.astype(int).tolist()]

    def eigenvalues(self) -> list[np.ndarray]:
        """For each state, by rising real part."""
        if not self.complete:
            return [spectrum(np.linalg.eigvals(each)) for each in self._jacobians()]
        members, parting, jacobian = self._groups()
        spectra = []
        for count, own, matrix in zip(members.astype(int), parting, jacobian, strict=True):
            held = count > 0
            together = np.linalg.eigvals(matrix[held][:, held])
            spectra.append(spectrum(np.append(together, np.repeat(own[held], count[held] - 1))))
        return spectra

    def growth(self) -> Floats:
        """The largest real part of each state's eigenvalues."""
        if not self.complete:
            return np.linalg.eigvals(self._jacobians()).real.max(axis=1)
        members, parting, jacobian = self._groups()
        apart = np.where(members > 1, parting, -np.inf).max(axis=1)
        return np.maximum(apart, np.linalg.eigvals(jacobian).real.max(axis=1))

    def _jacobians(self) -> Floats:
        return law.channels(self.frozen).drift().jacobian(self.top)

    def _groups(self) -> tuple[Floats, Floats, Floats]:
        """For the groups of equal shares: sizes, the eigenvalue of members parting, and their Jacobian.

        This restates the law, so that a state costs the same however many options are equal.
        An empty group adds one eigenvalue, which is put too far to the left to be the largest.
        """
        rates = self.frozen.by_option[[options[0] for options in self.kinds] * 2]
        discovery, abandonment, recruitment, inhibition = rates.T
        members = np.concatenate([self.ahead, [len(options) for options in self.kinds] - self.ahead], axis=1)
        x = np.concatenate([self.top, self.bottom], axis=1)
        committed = members * x
        uncommitted, sent = 1 - committed.sum(axis=1)[:, None], (committed @ inhibition)[:, None]
        parting = recruitment * uncommitted - abandonment - sent + 2 * inhibition * x
        jacobian = -members[:, None] * (
            discovery[:, None] + x[:, :, None] * (recruitment[:, None] + inhibition)
        )
        np.einsum("kii->ki", jacobian)[...] += np.where(members > 0, parting, -10 * rates.sum())
        return members, parting, jacobian


def kinds_of(frozen: Rates) -> Groups:
    """The equal options, where the search can make use of them."""
    return [[i] for i in range(len(frozen.discovery))] if frozen.reach.size else equal_options(frozen)


def census(
    frozen: Rates, kinds: Groups | None = None, *, few_high: bool = False, hints: Floats | None = None
) -> Census:
    """`kinds` may split the model's own. For `few_high` see `search`. `hints` are more starts for Newton."""
    from meanfield.steady import search  # Numba is slow to import, and `solve` does without it

    kinds = kinds or kinds_of(frozen)
    rates, sizes = frozen.by_option[[options[0] for options in kinds]], [len(options) for options in kinds]
    covered = not frozen.reach.size and search.applies(rates)
    if (len(kinds) if covered else sum(sizes)) > MAX_KINDS:
        raise InputError(
            f"model can have at most {MAX_KINDS} distinct options for its equilibria to be found, got "
            f"{len(kinds) if covered else sum(sizes)}; use fewer, or make some equal"
        )
    if not covered:
        return _from_many_starts(frozen, hints)

    rows = search.search(rates, sizes, few_high)
    radius, ahead, top, bottom = rows[:, 0], rows[:, 1::3], rows[:, 2::3], rows[:, 3::3]
    if _may_repeat(rows):
        places = np.hstack([top, bottom, ahead * top + (sizes - ahead) * bottom])
        kept = _one_each(places, radius, np.count_nonzero(ahead, axis=1))
        ahead, top, bottom = ahead[kept], top[kept], bottom[kept]
    return Census(frozen, kinds, ahead, top, bottom, True)


def _from_many_starts(frozen: Rates, hints: Floats | None) -> Census:
    starts = newton.starts(frozen)
    x, radius = newton.converge(frozen, starts if hints is None else np.vstack([starts, hints]))
    kept = _one_each(x, np.minimum(radius, _WIDEST), np.count_nonzero(x, axis=1))
    if np.count_nonzero(radius[kept] > 1e-2) > 10:
        raise InputError(
            "model has a continuum of equilibria, which cannot be listed; "
            "give every option some discovery and abandonment"
        )
    x = x[kept]
    return Census(frozen, [[i] for i in range(x.shape[1])], np.zeros_like(x), x, x, False)


@functools.cache
def _direction(columns: int) -> Floats:
    """Weights on the shares in a row of `search`, so uneven that different states differ in their sum."""
    weights = np.random.default_rng(0).uniform(0.5, 1, columns)
    weights[0] = weights[1::3] = 0
    return weights / weights.sum()


def _may_repeat(rows: Floats) -> bool:
    keys = sorted((rows @ _direction(rows.shape[1])).tolist())
    reach = _reach(max(rows[:, 0].tolist(), default=0))
    return any(keys[i] - keys[i - 1] <= reach for i in range(1, len(keys)))


def _reach(radius: Floats | float) -> Floats | float:
    return 3 * radius + 1e-13


def _one_each(places: Floats, radius: Floats, complexity: np.ndarray) -> np.ndarray:
    """The index of one state from each cluster of overlapping ones: the simplest, then the most central."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    if not len(places):
        return np.zeros(0, int)
    tree, near, overlaps = KDTree(places), [], 0
    for block in np.array_split(np.arange(len(places)), 1 + len(places) // 50):
        near += list(tree.query_ball_point(places[block], _reach(radius[block]), p=np.inf))
        overlaps += sum(map(len, near[block[0] :]))
        if overlaps > _MOST_OVERLAPS:
            raise InputError(
                "model is within round-off of a continuum of equilibria, which cannot be listed; "
                "bring its rates, or its qualities, closer to 1"
            )
    pairs = np.repeat(np.arange(len(near)), [len(each) for each in near]), np.concatenate(near)
    _, cluster = connected_components(coo_array((np.ones(len(pairs[0])), pairs)), directed=False)
    centres = (
        np.array([np.bincount(cluster, column) for column in places.T]).T / np.bincount(cluster)[:, None]
    )
    order = np.lexsort([np.abs(places - centres[cluster]).max(axis=1), radius > _ROUGH, complexity, cluster])
    return order[np.unique(cluster[order], return_index=True)[1]]
