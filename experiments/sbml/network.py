"""`to_sbml`: the model's species, parameters and reactions.

Rate laws are written in the user's own parameters, so that other tools can vary them. Identifiers come from
the options' numbers alone: a user's text goes into names and notes, never into a formula.
"""

import re
from collections.abc import Iterator
from importlib import metadata
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from experiments.sbml.document import Document
from experiments.sbml.ratios import JUMP, formula, is_function, opening, ratios_of
from swarm import Model, checks
from swarm.checks import InputError, shown
from swarm.law import REACTIONS, Reaction
from swarm.model import checked_model
from swarm.problem import BEES

MAX_OPTIONS = 200  # each pair of options has two reactions
# A reaction's id is its name, but for these. Other tools' scripts refer to them.
_IDS = {"discovery": "discover", "abandonment": "abandon", "recruitment": "recruit", "stop signal": "stop"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

# The formula of each rate of one option, i. A rate that has a second option, j, has a formula for each.
Formulas: TypeAlias = dict[str, Any]


def to_sbml(
    model: Model, bees: int = BEES, initial: ArrayLike | None = None, t_max: float | None = None
) -> str:
    """The text of an SBML Level 3 Version 2 file, for a swarm of `bees` bees.

    initial: the bees committed to each option at time 0; by default none are.
    t_max: how far to tabulate r where it is a Python function. Other schedules are written whole.
    """
    model, bees = checked_model(model), checks.bees(bees)
    counts = checks.counts("initial", initial, model.n, bees).tolist()
    t_max = None if t_max is None else checks.t_max(t_max)
    _check_fit(model)
    ratios = ratios_of(model, t_max)

    document = Document()
    notes = [f"Written by nestsite {metadata.version('nestsite')} from {model!r}."]
    if any(map(is_function, model.r)):
        notes.append(f"r is tabulated up to time {t_max:g}, and level from then on.")
    notes.append(f"Any jump in a rate at a time T is written as a ramp that lasts {JUMP:g} T.")
    document.notes([*notes, "The model is that of Reina et al., Phys. Rev. E 95, 052411 (2017)."])
    document.parameter("bees", bees, "size of the swarm", units="item")
    committed = [f"A_{i + 1}" for i in range(model.n)]
    document.species("U", "uncommitted", bees - sum(counts), " - ".join(["bees", *committed]))
    for species, name, count in zip(committed, model.names, counts, strict=True):
        document.species(species, name, count)

    for symbol, line in dict(ratios).items():
        if line.corners().size:
            document.rule(symbol, formula(line), "signalling ratio")
        else:
            document.parameter(symbol, line.values[0], "signalling ratio")
    laws = _value_sensitive_laws if model.rates_follow_quality else _general_laws
    for i, rates in enumerate(laws(document, model, [symbol for symbol, _ in ratios])):
        _add_reactions(document, model, i, rates)
    return document.text()


def _value_sensitive_laws(document: Document, model: Model, ratios: list[str]) -> Iterator[Formulas]:
    given = model.parameters
    document.parameter("k", given["k"], "strength of spontaneous behaviour")
    if "kappa" in given:
        qualities = [document.parameter("v", given["v"], "quality of the best option")]
        kappa = document.parameter("kappa", given["kappa"], "quality of the others, as a share of v")
        qualities += [f"({kappa} * v)"] * (model.n - 1)
    else:
        qualities = [
            document.parameter(f"v_{i + 1}", quality, f"quality of {name}")
            for i, (quality, name) in enumerate(zip(given["qualities"], model.names, strict=True))
        ]
    beta = document.parameter("beta", given["beta"], "strength of stop signals") if "beta" in given else None
    for i, (r, v) in enumerate(zip(ratios, qualities, strict=True)):
        signal = f"{r} * k * {v}"
        stops = {j: beta or signal for j in range(model.n) if j != i}
        yield {"discovery": f"k * {v}", "abandonment": f"k / {v}", "recruitment": signal, "inhibition": stops}


def _general_laws(document: Document, model: Model, ratios: list[str]) -> Iterator[Formulas]:
    given = model.parameters
    for i, (r, name) in enumerate(zip(ratios, model.names, strict=True)):
        own = {
            rate: document.parameter(f"{rate}_{i + 1}", given[rate][i], f"{rate} rate of {name}")
            for rate in ("discovery", "abandonment", "recruitment")
        }
        sent, label = given["inhibition"][i], f"rate of stop signals from {name}"
        if checks.is_list(sent):
            inhibition = {
                j: document.parameter(f"inhibition_{i + 1}_{j + 1}", rate, f"{label} to {model.names[j]}")
                for j, rate in enumerate(sent)
                if rate or j != i
            }
        else:
            symbol = document.parameter(f"inhibition_{i + 1}", sent, label)
            inhibition = {j: symbol for j in range(model.n) if j != i}
        scaled = {j: f"{r} * {symbol}" for j, symbol in inhibition.items()}
        yield own | {"recruitment": f"{r} * {own['recruitment']}", "inhibition": scaled}


def _add_reactions(document: Document, model: Model, i: int, rates: Formulas) -> None:
    """Those of the law whose first option is i."""
    number, name = i + 1, model.names[i]
    if model.available_from[i]:
        opens = document.parameter(f"available_from_{number}", model.available_from[i], f"opening of {name}")
        document.rule(f"available_{number}", opening(opens), f"1 once {name} can be discovered")
        rates["discovery"] = f"available_{number} * {rates['discovery']}"
    for reaction in REACTIONS:
        symbol = f"{_IDS.get(reaction.name, reaction.name.replace(' ', '_'))}_{number}"
        if isinstance(rate := rates[reaction.rate], str):
            label = f"{reaction.name} {'to' if reaction.sender else 'of'} {name}"
            document.reaction(symbol, label, *_mass_action(reaction, rate, i, i))
        else:
            for j, each in rate.items():
                label = f"{reaction.name} from {name} to {model.names[j]}"
                document.reaction(f"{symbol}_{j + 1}", label, *_mass_action(reaction, each, i, j))


def _mass_action(reaction: Reaction, rate: str, i: int, j: int) -> tuple[list[str], list[str], str]:
    """The reactants, the products and the propensity."""
    species = {"u": "U", "i": f"A_{i + 1}", "j": f"A_{j + 1}"}
    leaves, joins = species[reaction.leaves], species[reaction.joins]
    if reaction.sender is None:
        return [leaves], [joins], f"{rate} * {leaves}"
    sender = species[reaction.sender]
    others = f"({leaves} - 1 item)" if leaves == sender else leaves  # a bee cannot signal to itself
    reactants = [leaves, sender] if leaves == "U" else [sender, leaves]
    return reactants, [sender, joins], f"{rate} * {sender} * {others} / bees"


def _check_fit(model: Model) -> None:
    if model.n > MAX_OPTIONS:
        raise InputError(
            f"SBML needs a reaction for each pair of options, so it takes at most {MAX_OPTIONS}, "
            f"got {model.n}; use fewer options"
        )
    for name in filter(_NOT_XML.search, model.names):
        raise InputError(f"names has a character that XML cannot hold, in {shown(name)}; remove it")
