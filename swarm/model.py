"""The one description of a decision problem, in any of its four parameterisations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from swarm import checks
from swarm.checks import MAX_OPTIONS, MAX_RATE, MAX_TIME, Floats, InputError, shown
from swarm.rates import Rates, RateTable, rate_table
from swarm.schedules import ByQuality, Schedule, ScheduleLike, as_schedule, as_text

Ratio: TypeAlias = ScheduleLike | Sequence[ScheduleLike] | Floats


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """The options and how bees behave towards them. Build one with a class method, never directly.

    Every builder takes `r` (a number, a schedule, a function of time, or a list with one per option),
    `names`, and `available_from` (the time before which an option cannot be discovered).
    """

    names: tuple[str, ...]
    qualities: Floats | None
    r: tuple[Schedule, ...]
    available_from: Floats
    at_unit_r: Rates  # everything else reads them through `rate_table`
    stops_follow_r: bool  # false in the form of Pais et al.
    _builder: str
    _arguments: dict[str, Any]

    @classmethod
    def best_of_n(
        cls,
        n: int,
        v: float,
        kappa: float,
        r: Ratio = 1,
        k: float = 1,
        *,
        names: Sequence[str] | None = None,
        available_from: ArrayLike = 0,
    ) -> "Model":
        """One option of quality `v` and `n` − 1 of quality `kappa` · `v`, with value-sensitive rates."""
        n = checks.whole("n", n, most=MAX_OPTIONS)
        v = checks.number("v", v, positive=True)
        kappa = checks.number("kappa", kappa, positive=True)
        if kappa > 1:
            raise InputError(
                f"kappa is the inferior quality over the best, in (0, 1], got {shown(kappa)}; "
                "for any other mix give the qualities themselves"
            )
        qualities = checks.read_only(np.array([v] + [kappa * v] * (n - 1)))
        arguments = {"n": n, "v": v, "kappa": kappa}
        return _value_sensitive("best_of_n", arguments, qualities, k, None, r, names, available_from)

    @classmethod
    def from_qualities(
        cls,
        qualities: ArrayLike,
        r: Ratio = 1,
        k: float = 1,
        *,
        names: Sequence[str] | None = None,
        available_from: ArrayLike = 0,
    ) -> "Model":
        """Value-sensitive rates: discovery k·v, abandonment k/v, recruitment and stop signals r·k·v."""
        values = checks.number_list("qualities", qualities, positive=True)
        arguments = {"qualities": values.tolist()}
        return _value_sensitive("from_qualities", arguments, values, k, None, r, names, available_from)

    @classmethod
    def pais(
        cls,
        qualities: ArrayLike,
        beta: float,
        r: Ratio = 1,
        k: float = 1,
        *,
        names: Sequence[str] | None = None,
        available_from: ArrayLike = 0,
    ) -> "Model":
        """Pais et al. (2013): as `from_qualities`, but stop signals have strength `beta` whatever r is."""
        values = checks.number_list("qualities", qualities, positive=True)
        beta = checks.number("beta", beta)
        arguments = {"qualities": values.tolist(), "beta": beta}
        return _value_sensitive("pais", arguments, values, k, beta, r, names, available_from)

    @classmethod
    def from_rates(
        cls,
        discovery: ArrayLike,
        abandonment: ArrayLike,
        recruitment: ArrayLike,
        inhibition: ArrayLike,
        r: Ratio = 1,
        *,
        qualities: ArrayLike | None = None,
        names: Sequence[str] | None = None,
        available_from: ArrayLike = 0,
    ) -> "Model":
        """General rates (Seeley et al. 2012); `r` multiplies recruitment and inhibition.

        `discovery` has an entry per option; the others may be one number for all. `inhibition` may also
        be a matrix [sender, receiver], whose diagonal is self-inhibition. `qualities` only say which
        option is best, and set the pace of `ByQuality`.
        """
        found = checks.number_list("discovery", discovery)
        n = len(found)
        rates = {
            "discovery": found,
            "abandonment": checks.per_option("abandonment", abandonment, n),
            "recruitment": checks.per_option("recruitment", recruitment, n),
            "inhibition": _checked_inhibition(inhibition, n),
        }
        arguments = {name: rate.tolist() for name, rate in rates.items()}
        values = None
        if qualities is not None:
            checks.one_each("qualities", qualities, n)
            values = checks.number_list("qualities", qualities, positive=True)
            arguments["qualities"] = values.tolist()
        return _assemble("from_rates", arguments, values, list(rates.values()), r, names, available_from)

    @property
    def n(self) -> int:
        """The number of options."""
        return len(self.names)

    @property
    def best(self) -> NDArray[np.bool_] | None:
        """Which options have the highest quality; None if there are no qualities."""
        return None if self.qualities is None else self.qualities == self.qualities.max()

    @property
    def rates_follow_quality(self) -> bool:
        """False with general rates, where qualities only say which option is best."""
        return "discovery" not in self._arguments

    @property
    def parameters(self) -> dict[str, Any]:
        """The arguments that built this model, checked, with the defaults of `r` and `k` filled in."""
        return dict(self._arguments)

    def rate_table(self, t_max: float) -> RateTable:
        """The rates from time 0 to `t_max`, as the engines read them."""
        qualities = [None] * self.n if self.qualities is None else self.qualities.tolist()
        return rate_table(self.at_unit_r, self.r, qualities, self.available_from, self.stops_follow_r, t_max)

    def __repr__(self) -> str:
        arguments = (
            f"{name}={repr(value) if name == 'names' else as_text(value)}"
            for name, value in self._arguments.items()
        )
        return f"Model.{self._builder}({', '.join(arguments)})"


def checked_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(
            f"model must be a swarm.Model, such as Model.best_of_n(n=3, v=5, kappa=0.9), got {shown(model)}"
        )
    return model


def _value_sensitive(
    builder: str,
    arguments: dict[str, Any],
    qualities: Floats,
    k: float,
    beta: float | None,
    r: Ratio,
    names: Sequence[str] | None,
    available_from: ArrayLike,
) -> Model:
    k = checks.number("k", k, positive=True)
    lowest, highest = float(qualities.min()), float(qualities.max())
    if k * highest > MAX_RATE or k > MAX_RATE * lowest:
        raise InputError(
            f"k = {shown(k)} with qualities from {shown(lowest)} to {shown(highest)} gives rates above "
            f"{MAX_RATE:g}; lower k or bring the qualities nearer to 1"
        )
    inhibition = k * qualities if beta is None else np.full(len(qualities), beta)
    rates = [k * qualities, k / qualities, k * qualities, inhibition]
    return _assemble(builder, arguments | {"k": k}, qualities, rates, r, names, available_from)


def _assemble(
    builder: str,
    arguments: dict[str, Any],
    qualities: Floats | None,
    rates: list[Floats],
    r: Any,
    names: Sequence[str] | None,
    available_from: ArrayLike,
) -> Model:
    discovery, abandonment, recruitment, inhibition = map(checks.read_only, rates)
    n = len(discovery)
    sent, reach = (inhibition, np.empty((0, 0))) if inhibition.ndim == 1 else (np.ones(n), inhibition)
    if checks.is_list(r):
        checks.one_each("r", r, n)
        schedules = tuple(as_schedule(f"r[{i}]", each) for i, each in enumerate(r))
    else:
        schedules = (as_schedule("r", r),) * n
    for schedule in schedules:
        if qualities is None and isinstance(schedule, ByQuality):
            schedule(0)  # raises now what would otherwise wait for the first simulation
    given = [getattr(schedule, "value", schedule) for schedule in schedules]
    arguments["r"] = given if checks.is_list(r) else given[0]

    opens = checks.per_option("available_from", available_from, n, most=MAX_TIME)
    if opens.any():
        arguments["available_from"] = opens.tolist()
    labels = _checked_names(names, n)
    if names is not None:
        arguments["names"] = list(labels)
    at_unit_r = Rates(discovery, abandonment, recruitment, sent, reach)
    return Model(labels, qualities, schedules, opens, at_unit_r, "beta" not in arguments, builder, arguments)


def _checked_names(names: Sequence[str] | None, n: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"site {i + 1}" for i in range(n))
    checks.one_each("names", names, n)
    if not all(isinstance(name, str) and name.strip() for name in names) or len(set(names)) < n:
        raise InputError(f"names must be different, non-empty pieces of text, got {shown(names)}")
    if "undecided" in list(names):
        raise InputError("names cannot include 'undecided', which marks runs with no winner; pick another")
    return tuple(map(str, names))


def _checked_inhibition(inhibition: Any, n: int) -> Floats:
    """One rate per sender wherever that says the same as the matrix, since it costs O(N) and not O(N²)."""
    if not checks.is_list(inhibition) or not any(checks.is_list(row) for row in inhibition):
        return checks.per_option("inhibition", inhibition, n)
    checks.one_each("inhibition", inhibition, n)
    for i, row in enumerate(inhibition):
        checks.one_each(f"inhibition[{i}]", row, n)
    matrix = np.array([checks.number_list(f"inhibition[{i}]", row) for i, row in enumerate(inhibition)])
    senders = matrix.max(axis=1)
    return senders if np.array_equal(matrix, senders[:, None] * (1 - np.eye(n))) else matrix
