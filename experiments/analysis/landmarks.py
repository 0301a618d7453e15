"""All that the mean field says about one model: what `nestsite analyse` shows."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import meanfield
from experiments.inputs.build import BEST_OF_N, model_from
from meanfield.constant_rates import freeze
from swarm import InputError, Model, checks

MAP_SIDE = 100
VARIABLE = ("r", "v", "kappa", "k", "beta", "discovery", "abandonment", "recruitment", "inhibition")


def phase_of(model: Model, found: meanfield.Equilibria, at: float | None) -> str | None:
    """None for a swarm that never comes to rest."""
    settles = any(
        each.eigenvalues[-1].real < 1e-9 * np.abs(each.eigenvalues).max(initial=1) for each in found
    )
    return meanfield.phase(model, at=at) if settles else None


def landmarks(model: Model, at: float | None, quorum: float | None) -> dict[str, float]:
    """The thresholds and limits that are defined for a model of this form."""
    frozen, given, n = freeze(model, at), model.parameters, model.n
    discovery, abandonment, recruitment, inhibition = frozen.rates[0].tolist()
    if n < 2 or frozen.reach.size or not frozen.rates[:, 0].all():
        return {}
    marks: dict[str, float] = {}
    value_sensitive = "k" in given and "beta" not in given
    if len(frozen.kinds()) == 1 and not value_sensitive:
        marks["rho1"], marks["rho2"] = meanfield.recruitment_thresholds(n, discovery, abandonment, inhibition)
        if n == 2:
            marks["beta_threshold"] = meanfield.seeley_threshold(discovery, abandonment, recruitment)
    if "k" not in given or model.qualities is None:
        return marks

    *others, best = sorted(model.qualities.tolist())
    best_of_n = value_sensitive and len(set(others)) == 1
    if best_of_n:
        marks |= meanfield.thresholds(n, best)._asdict()
    ratios = frozen.rates[:, 2] / frozen.rates[:, 0]
    if np.allclose(ratios, ratios[0], rtol=1e-12, atol=0):
        r = float(ratios[0])
        if best_of_n:
            marks["largest_solvable_kappa"] = meanfield.largest_solvable_kappa(n, best, r, quorum)
        if n == 2:
            beta = None if value_sensitive else inhibition / given["k"]
            mean = float(model.qualities.mean())
            marks["just_noticeable_difference"] = meanfield.just_noticeable_difference(mean, r, beta)
    return marks


def diagram_of(
    given: Mapping[str, Any], at: float | None, vary: str, start: float | None, stop: float | None
) -> meanfield.Diagram:
    """In the parameter `vary`, which takes one value for all options. r and κ have ranges by default."""
    model, vary = model_from(given), checks.choice("vary", vary, VARIABLE)
    if vary in ("r", "kappa"):
        low, high = _range_of_r(model, at) if vary == "r" else (0.01, 1)
        start, stop = low if start is None else start, high if stop is None else stop
    if start is None or stop is None:
        raise InputError(f"vary = {vary} needs a range; add --start and --stop")
    return meanfield.bifurcation_diagram(family_in(given, vary), start, stop, at=at, name=vary)


def family_in(given: Mapping[str, Any], vary: str) -> Callable[[float], Model]:
    """The model as a function of the parameter `vary`."""
    n = model_from(given).n
    return lambda value: model_from({**given, vary: [value] * n if vary == "discovery" else value})


def map_of(given: Mapping[str, Any], at: float | None) -> meanfield.PhaseMap | None:
    """Over r and κ, for a problem that is given by n, v and κ."""
    if "qualities" in given or "discovery" in given or given.get("n", BEST_OF_N["n"]) == 1:
        return None
    stop = _range_of_r(model_from(given), at)[1]
    r, kappa = stop * np.linspace(0, 1, MAP_SIDE) ** 1.6, np.linspace(0.01, 1, MAP_SIDE)
    return meanfield.phase_map(
        lambda r, kappa: model_from({**given, "r": r, "kappa": kappa}), r, kappa, at=at
    )


def _range_of_r(model: Model, at: float | None) -> tuple[float, float]:
    """Past the model's own r, and past the thresholds that matter for it."""
    qualities: list[Any] = [None] * model.n if model.qualities is None else model.qualities.tolist()
    own = max(float(schedule(at or 0, quality)) for schedule, quality in zip(model.r, qualities, strict=True))
    stop, frozen = max(25, 2 * own), freeze(model, at)
    if model.n > 1 and "k" in model.parameters and len(frozen.kinds()) <= 2:
        r1, r2 = meanfield.thresholds(model.n, max(qualities))
        # Between the two lie n / 2 more folds, which are not worth waiting for if there are many.
        stop = max(stop, 1.25 * r2 if len(frozen.kinds()) == 1 and model.n <= 20 else 2 * r1)
    stop = min(float(f"{stop:.2g}"), checks.MAX_RATE)
    # With neither signals nor abandonment, every state in which all are committed is an equilibrium.
    return 0 if frozen.rates[:, 1].all() else stop / 1000, stop


def record(
    model: Model,
    at: float | None,
    found: meanfield.Equilibria,
    marks: dict[str, Any],
    diagram: meanfield.Diagram,
) -> dict[str, Any]:
    """The analysis as plain data. An eigenvalue is a pair: its real and its imaginary part."""
    states = [
        {
            "x": each.x,
            "stable": each.stable,
            "multiplicity": each.multiplicity,
            "eigenvalues": np.column_stack([each.eigenvalues.real, each.eigenvalues.imag]),
        }
        for each in found
    ]
    points = [{"kind": each.kind, "parameter": each.parameter, "x": each.x} for each in diagram.points]
    return (
        model.parameters
        | {"names": model.names, "at": at, "complete": found.complete, "equilibria": states}
        | marks
        | {"vary": diagram.name, "start": diagram.start, "stop": diagram.stop, "bifurcations": points}
    )
