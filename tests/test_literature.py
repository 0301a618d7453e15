"""Small versions of examples/literature/, against published figures, closed forms and the master equation."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import experiments
import swarm
from tests.sampling import LEVEL, SIGMAS, assert_mean, assert_sd

FOLDER = Path(__file__).parents[1] / "examples" / "literature"


def study(name):
    return SimpleNamespace(**runpy.run_path(str(FOLDER / f"{name}.py")))


def assert_more_often(hits, others):
    table = [[np.sum(each), np.sum(~each)] for each in (hits, others)]
    assert stats.fisher_exact(table, alternative="greater").pvalue < LEVEL, table


def test_seeley_only_a_signal_aimed_at_rivals_breaks_the_tie():
    seeley = study("seeley_2012")
    assert seeley.threshold() == pytest.approx(1.6875, abs=1e-5)
    *tied, split = map(seeley.attractors, seeley.variants(10).values())
    assert sorted(x[0] for x in split) == pytest.approx([0.0392, 0.8497], abs=5e-5)
    for (x,) in tied:
        assert x[0] == pytest.approx(x[1])


def test_pais_hysteresis_and_a_signal_that_rises():
    pais = study("pais_2013")
    assert pais.hysteresis() == pytest.approx([-0.535, 0.535], abs=5e-4)
    poor, good = pais.rising_signal(qualities=(2, 5), runs=100).itertuples()
    assert good.threshold < good.low < good.high < poor.threshold < poor.low


def test_marshall_direct_switching_is_the_ideal_test():
    marshall = study("marshall_2009")
    table = marshall.ideal_test(bees=20, leads=(3, 8))
    assert list(table["p_best"]) == pytest.approx([1 / (1 + 0.9**3), 1 / (1 + 0.9**8)], abs=1e-9)
    indirect, direct = marshall.switching(bees=16)["time"]
    assert indirect > 5 * direct


def test_reina_2018_three_laws():
    reina = study("reina_2018")
    assert reina.noticeable_difference(100) == pytest.approx(0.63, abs=0.03)  # read from figure 2
    assert reina.noticeable_difference(50) == pytest.approx(0.89, abs=0.005)  # not the published 1.1
    assert reina.noticeable_difference(50, v=20) == pytest.approx(2 * 0.89, rel=0.03)
    # Read from figures 3 and 4, whose points are means of 100 runs with about these standard deviations.
    for n, kappa, published, sd in [(3, 0.5, 0.25, 0.03), (6, 0.5, 0.65, 0.08), (2, 1, 0.98, 0.3)]:
        ours = reina.reaction_time(n, 10, kappa, runs=100)[0]
        assert ours == pytest.approx(published, abs=SIGMAS * sd * np.sqrt(2 / 100))


def test_talamali_2019_agrees_but_for_the_ramp(tmp_path):
    spec = (FOLDER / "talamali_2019.toml").read_text(encoding="utf-8")
    small = tmp_path / "small.toml"
    small.write_text(spec.replace("[3, 6, 9, 12]", "3").replace("4000", "1000"), encoding="utf-8")
    ours = experiments.sweep(small, tmp_path / "out", report=False, n_jobs=1).summary["p_best"] * 1000
    agrees = [
        stats.fisher_exact([[won, 1000 - won], [published, 1000 - published]]).pvalue > LEVEL
        for won, published in zip(ours.round().astype(int), [618, 554, 962, 1000], strict=True)
    ]
    assert agrees == [True, True, False, True]


def test_talamali_2019_robots_decide_just_after_the_step():
    script = study("talamali_2019_robots")
    runs = script.robots(3, "step", runs=3)
    assert np.all(runs.winner == 0)
    assert np.all((runs.time > 50 * script.MINUTE) & (runs.time < 70 * script.MINUTE))


def test_reina_2023_stop_signals_keep_a_majority_and_are_slow_to_give_it_up():
    reina = study("reina_2023")
    assert reina.breaking_points() == pytest.approx([1 / 5, 1 / 3], abs=1e-5)
    row = reina.majority(bees=40, camps=[4]).loc[4]
    free = np.arange(33)  # between two camps of zealots, the other voters follow a beta-binomial law
    leader = (4 + np.maximum(free, 32 - free)) / 40
    assert row["voter"] == pytest.approx(stats.betabinom.pmf(free, 32, 4, 4) @ leader)
    assert row["stop signal"] == pytest.approx(0.1 + (0.7 + np.sqrt(0.45)) / 2, abs=0.03)  # the mean field's
    assert list(reina.change_of_mind(camps=[10], runs=10)["moved"]) == [0, 1]


def test_self_inhibition_lowers_the_spread_of_foragers():
    script = study("reina_marshall_2020")
    alone, inhibited = (script.foragers(model, 500).final[:, 0] / 200 for model in script.MODELS.values())
    assert_sd(alone, stats.betabinom.std(200, 1.6, 0.8) / 200)  # Pólya's urn: 0.26
    assert np.std(inhibited) == pytest.approx(0.03, abs=0.01)


def test_march_pons_imitation_and_walking_both_help():
    script = study("march_pons_2024")
    alone, imitating = script.long_run([0, 0.9]).itertuples()
    assert [alone.worse, alone.better] == pytest.approx([2.1 / 6.1, 3 / 6.1])  # discovery × length of dance
    assert imitating.better > 0.8
    still, walking = script.in_an_arena(radii=[0.1], runs=100).itertuples()
    assert still.high < walking.low < walking.high < imitating.better


def test_where_the_stop_signal_beats_direct_switching():
    script = study("stop_or_switch")
    for r, stop_is_better in (1, True), (3, False):
        stop, direct = script.table(script.speed_and_accuracy, "r", [r], n=2).itertuples()
        assert stop.time == pytest.approx(direct.time, rel=0.11)
        assert (stop.p_best > direct.p_best) == stop_is_better
    stop, direct = script.table(script.against_zealots, "zealots", [5]).itertuples()
    assert stop.kept > 0.8 > 0.4 > direct.kept
    stop, direct = script.table(script.after_a_change, "quality", [3.5]).itertuples()
    assert stop.moved < 0.02 < 0.99 < direct.moved

    flood = swarm.Model.from_qualities([3.5, 4.5], r=3, direct=1)
    assert_mean(swarm.simulate(flood, 100, 500, initial=[100, 0], target="best", seed=1).time, direct.time)


def test_a_shorter_range_adapts_better_only_with_a_silent_visit():
    script = study("shorter_range")
    near, far = (script.talamali(radius, runs=10) for radius in (0.035, 0.5))
    assert_more_often(near.winner == 1, far.winner == 1)
    assert script.talamali(0.5, visit=0, runs=10).time.max() < near.time.min()

    shortest, short, long = (script.aust(cells, runs=30).winner == 1 for cells in (1, 2, 10))
    assert_more_often(short, long)
    assert_more_often(short, shortest)
