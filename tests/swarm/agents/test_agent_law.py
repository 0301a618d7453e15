"""The agent engine samples the law that it says it does."""

from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import swarm
from swarm import ByQuality, Model, Piecewise, Ramp, Step
from tests.individuals import master_equation, plain_runs
from tests.sampling import assert_mean, assert_same_mean, assert_share


def agents(model, **arguments):
    return swarm.simulate(model, **{"method": "agents", "seed": 1, "n_jobs": 1, "runs": 20_000} | arguments)


ALIKE = {
    "constant": Model.from_qualities([5, 4.5], r=3),
    "three options": Model.best_of_n(n=3, v=2, kappa=0.7, r=6, k=0.5),
    "rising ramp": Model.from_qualities([3, 2.5], r=Ramp(0, 40, 4)),
    "falling ramp": Model.from_qualities([3, 2.5], r=Ramp(20, 0, 0.4)),
    "step": Model.from_qualities([3, 2.5], r=Step(0, 50, 1)),
    "piecewise": Model.from_qualities([3, 2.5], r=Piecewise([0.2, 0.4, 0.6, 1.5], [1, 15, 0, 9])),
    "by quality, read past t_max": Model.from_qualities([3, 2.5], r=ByQuality(Ramp(0, 30, 12), 0.5)),
    "by quality, twice": Model.from_qualities([3, 2.5], r=ByQuality(ByQuality(Step(1, 9, 1), 2), 3)),
    "function": Model.from_qualities([3, 2.5], r=swarm.Tabulated(lambda t: 9 * np.sin(5 * t) ** 2, 1e-2)),
    "one each": Model.from_qualities([3, 2.5], r=[Step(0, 9, 0.7), Ramp(1, 6, 1)]),
    "late option": Model.from_qualities([4, 1], r=3, available_from=[0.5, 0]),
    "pais": Model.pais([3, 2], beta=12, r=Ramp(0, 3, 1)),
    "self-inhibition": Model.from_rates([2, 1], [0.3, 0.1], [9, 5], [[3, 12], [2, 0.5]], r=Ramp(0, 2, 1)),
}


@pytest.mark.parametrize("name", ALIKE)
def test_identical_well_mixed_bees_are_the_population_model(name):
    problem = {"bees": 12, "t_max": 2, "initial": [0, 2] if name == "pais" else None}
    runs, exact = agents(ALIKE[name], **problem), swarm.solve_exact(ALIKE[name], **problem)
    for option, chance in enumerate(exact.p_win):
        assert_share(runs.winner == option, chance)
    assert_mean(runs.time[runs.winner >= 0], exact.time_mean)
    assert_mean(runs.signals, exact.signals)


def kind(option, estimate, chance=1.0):
    inhibition = [estimate * (other != option) for other in range(2)]
    return SimpleNamespace(
        option=option, chance=chance, abandonment=1 / estimate, recruitment=estimate, inhibition=inhibition
    )


def listening(graph):
    return [list(graph.predecessors(bee) if graph.is_directed() else graph[bee]) for bee in graph]


def assert_solves(runs, hears, kinds, zealots=(), initial=(), r=lambda t: 12 * min(t, 1), signallers=False):
    p_win, time = master_equation(
        hears, kinds, runs.model.qualities, r, zealots, initial, 4, runs.t_max, signallers
    )
    for option, chance in enumerate(p_win):
        assert_share(runs.winner == option, chance)
    assert_mean(np.fmin(runs.time, runs.t_max), time)


RAMPED = Model.from_qualities([2, 1.5], r=Ramp(0, 12, 1))
GRAPHS = {
    "star": nx.star_graph(4),
    "path": nx.path_graph(5),
    "lollipop": nx.lollipop_graph(3, 2),
    "one bee alone": nx.disjoint_union(nx.star_graph(3), nx.empty_graph(1)),
    "directed, with a loop": nx.DiGraph([(0, 1), (0, 2), (0, 3), (3, 4), (2, 4), (4, 1), (1, 1)]),
}


@pytest.mark.parametrize("zealots", [0, 1])
@pytest.mark.parametrize("name", GRAPHS)
def test_small_graphs_match_the_master_equation(name, zealots):
    start = {"zealots": [0, zealots], "initial": [zealots, 0]}
    runs = agents(RAMPED, bees=5, t_max=2, network=GRAPHS[name], runs=40_000, **start)
    assert_solves(runs, listening(GRAPHS[name]), [kind(0, 2), kind(1, 1.5)], [1] * zealots, [0] * zealots)


def test_well_mixed_zealots_match_the_master_equation():
    runs = agents(RAMPED, bees=5, t_max=2, zealots=[1, 1], runs=40_000)
    assert_solves(runs, [range(5)] * 5, [kind(0, 2), kind(1, 1.5)], zealots=[0, 1])


def test_estimates_at_the_ends_of_their_range_match_the_master_equation():
    """With noise this wide every estimate is clipped, but for the zealot's, which is the truth."""
    graph, noisy = nx.lollipop_graph(3, 2), {"noise": 1e9, "estimate_min": 0.3, "estimate_max": 5}
    runs = agents(RAMPED, bees=5, t_max=2, network=graph, zealots=[0, 1], runs=40_000, **noisy)
    kinds = [kind(option, estimate, 0.5) for option in (0, 1) for estimate in (0.3, 5)]
    assert_solves(runs, listening(graph), [*kinds, kind(1, 1.5, chance=0)], zealots=[4])


def ramp(reading, estimate):
    return np.clip(2 * reading, 0, 8)


def step_by_quality(reading, estimate):
    return 8.0 * (reading * estimate / 0.5 >= 3)


PRIVATE = {
    "noise": (8, lambda reading, estimate: 8, {}),
    "delays": (Step(0, 8, 0), lambda reading, estimate: 8.0 * (reading >= 0), {"delay_spread": 1.5}),
    "paces, read past t_max": (
        Step(0, 8, 2.1),
        lambda reading, _: 8.0 * (reading >= 2.1),
        {"pace_spread": 0.9},
    ),
    "own estimate sets the pace": (ByQuality(Step(0, 8, 3), 0.5), step_by_quality, {}),
    "since commitment": (Ramp(0, 8, 4), ramp, {"clock": "commitment"}),
    "all at once": (
        ByQuality(Step(0, 8, 3), 0.5),
        step_by_quality,
        {"clock": "commitment", "delay_spread": 0.3, "pace_spread": 0.5, "network": nx.wheel_graph(6)},
    ),
    "pais": (Ramp(0, 8, 4), ramp, {"beta": 6, "pace_spread": 0.5}),
}


@pytest.mark.parametrize("name", PRIVATE)
def test_private_estimates_and_clocks_match_a_plain_simulation(name):
    schedule, r, own = PRIVATE[name]
    settings = {"noise": 1.2, "estimate_min": 0.25, "estimate_max": 3.5, "t_max": 2} | own
    hears = listening(own["network"]) if "network" in own else [range(6)] * 6
    plain = plain_runs(6000, hears, [2, 1.5], r, r_max=8, quorum=5, **settings)
    beta = settings.pop("beta", None)
    model = Model.pais([2, 1.5], beta, schedule) if beta else Model.from_qualities([2, 1.5], schedule)
    runs = agents(model, bees=6, **settings)
    for option in (0, 1):
        assert_same_mean(runs.winner == option, plain.winner == option)
    assert_same_mean(np.fmin(runs.time, 2), plain.time)
    assert_same_mean(runs.signals, plain.signals)


def test_a_function_is_followed_as_far_as_the_fastest_clock_reads_it():
    """One zealot's effort is v ∫ r(pace · t) dt, and the mean of pace² is 1 + spread² / 3."""
    model = Model.from_qualities([2], r=swarm.Tabulated(lambda t: t * t, 1e-4))
    runs = agents(model, bees=1, zealots=[1], quorum=None, t_max=3, pace_spread=0.9)
    assert_mean(runs.signals, 2 * 9 * (1 + 0.81 / 3))


def test_saved_counts_follow_the_law_of_bees_that_do_not_signal():
    times = np.array([0, 0.1, 0.5, 2])
    runs = agents(Model.from_qualities([1], r=0), bees=10, quorum=0.3, t_max=2, save_at=times)
    for counts, chance in zip(runs.counts[:, :, 0].T, (1 - np.exp(-2 * times)) / 2, strict=True):
        assert_mean(counts, 10 * chance)


def test_estimates_are_normal_about_the_truth_and_clocks_are_uniform():
    settings = {"noise": 0.5, "delay_spread": 3, "pace_spread": 0.25}
    history = agents(Model.from_qualities([6, 4], r=2), bees=5000, runs=1, **settings).history()
    errors = (history.estimate - np.array([6, 4])[history.option])[history.state >= 0]
    assert stats.kstest(errors, stats.norm(0, 0.5).cdf).pvalue > 1e-4
    assert stats.kstest(history.delay, stats.uniform(0, 3).cdf).pvalue > 1e-4
    assert stats.kstest(history.pace, stats.uniform(0.75, 0.5).cdf).pvalue > 1e-4
