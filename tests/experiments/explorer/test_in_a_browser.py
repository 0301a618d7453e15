"""The explorer in a real Chromium. The tests wait for what the page says, never for a time."""

import io
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest

import experiments
import meanfield
import swarm
from tests.browser import CHROMIUM, Tab, chromium, served

pytestmark = pytest.mark.skipif(
    CHROMIUM is None, reason="the explorer was not tried in a browser: install Chromium, as .ci/run does"
)
MARKUP = "<img src=x onerror=alert(1)>$$x$$"
SPEC = {"title": MARKUP, "seed": 1, "runs": 60, "bees": 20, "r": [1, 3, 9], "kappa": [0.5, 0.9]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Of a sweep, with the results for one value of r taken away."""
    out = tmp_path_factory.mktemp("sweep")
    experiments.sweep(SPEC | {"r": [1, 3]}, out, report=False, n_jobs=1)
    first = set(out.glob("*/part-*"))
    experiments.sweep(SPEC, out, report=False, n_jobs=1)
    for part in set(out.glob("*/part-*")) - first:
        part.unlink()
    return out


@pytest.fixture(scope="module")
def site(folder):
    with served(folder) as server, chromium() as browser:
        yield browser, server.url.removesuffix("sweep")


@pytest.fixture
def visit(site):
    (browser, url), tabs = site, []

    def opened(path="", width=1366, **texts):
        tabs.append(Tab(browser, f"{url}{path}?{urlencode(texts)}", width))
        return tabs[-1].settle()

    yield opened
    for tab in tabs:
        tab.page.close()
        assert tab.faults == []
        assert [each for each in tab.requests if not each.startswith((url, "data:", "blob:"))] == []


def simulated(r, **more):
    return swarm.simulate(
        swarm.Model.best_of_n(3, 5, 0.9, r=r), **{"bees": 40, "runs": 700, "seed": 1} | more
    )


def wins(tab):
    return tab.data("bars", "value")[:3]


def test_it_shows_the_librarys_numbers_and_is_no_dead_end(visit):
    tab = visit(r=3, bees=40, runs=700)
    assert wins(tab) == simulated(3).summary().p_win.tolist()

    tab.press("Pin to compare").press("ramp").slide("r", 20, "end").settle()
    runs = simulated(swarm.Ramp(0, 20, 2))
    assert wins(tab) == runs.summary().p_win.tolist()
    now, pinned = tab.page.locator("[data-measure=p_best] b").all_text_contents()
    assert [float(now), float(pinned)] == pytest.approx(
        [runs.summary().p_best, simulated(3).summary().p_best], abs=5e-4
    )
    t, x = (tab.data("mean_field", column)[0] for column in ("xs", "ys"))
    assert x == pytest.approx(meanfield.solve(runs.model, save_at=t).x[:, 0], abs=1e-5)
    assert pd.read_csv(io.BytesIO(tab.download("runs.csv")))["events"].tolist() == runs.events.tolist()
    assert tab.download("paths.png").startswith(b"\x89PNG")
    with tab.page.expect_download() as saved:
        tab.page.locator("[data-do=save][value=times]").click()
    assert saved.value.path().stat().st_size > 5000

    tab.type(kappa=2).until("refused")
    assert "in (0, 1], got 2" in tab.text("[data-control=kappa] .error")
    assert wins(tab) == runs.summary().p_win.tolist()
    tab.type(kappa="").until("done")
    assert tab.text("[data-control=kappa] .error") == ""

    tab.page.wait_for_url(lambda url: "end%3D20" in url and "kappa" not in url)
    tab.page.reload()
    assert wins(tab.settle()) == runs.summary().p_win.tolist()
    assert "r = 3" in tab.text("#pinned")


def test_a_heavy_setting_disturbs_neither_its_own_page_nor_another(visit):
    heavy, light = visit(r=3, bees=40, runs=700), visit(r=5, bees=40, runs=700)
    heavy.type(bees=10**12)
    heavy.page.locator("#warnings:not(:empty)").wait_for()  # that it will take hours
    assert wins(light.slide("r", 8).settle()) == simulated(8).summary().p_win.tolist()
    assert (heavy.text("#status") != "", wins(heavy)) == (True, simulated(3).summary().p_win.tolist())
    assert wins(heavy.type(bees=30).settle()) == simulated(3, bees=30).summary().p_win.tolist()
    assert wins(light) == simulated(8).summary().p_win.tolist()


def test_on_a_phone_the_map_is_clicked_the_bees_play_and_text_stays_text(visit):
    tab = visit(width=390, n=2, r=3, bees=20, runs=50, names=f"{MARKUP},b", **{MARKUP: 1})
    assert MARKUP in tab.text("#swarms-key")
    assert MARKUP in tab.text("#warnings")
    assert tab.page.evaluate("one('main').scrollWidth <= one('main').clientWidth && innerWidth == 390")

    tab.press("Why").settle().click("phases", 15, 0.6)
    tab.page.wait_for_url("**kappa=**")
    r, kappa = (float(tab.settle().page.input_value(f"[name={name}]")) for name in ("r", "kappa"))
    assert (r, kappa) == pytest.approx((15, 0.6), rel=0.03)
    assert tab.data("here", "x") == tab.data("present", "x") == [r]
    model = swarm.Model.best_of_n(2, 5, kappa, r=r)
    assert f"Phase {meanfield.phase(model)}:" in tab.text("#why-note")
    assert len(tab.data("rests", "x")) == len(meanfield.equilibria(model))

    history = swarm.simulate(model, bees=20, runs=1, seed=1, method="agents").history()
    tab.press("Bee by bee").settle().press("Step").settle().press("Step").settle()
    assert tab.data("cursor", "x") == [history.time[1]]
    assert f"is bee {history.bee[1]}," in tab.text("#reaction")
    tab.press("Play").page.wait_for_function(f"now() > {history.time[2]}")
    tab.page.evaluate("playing && actions.play()")  # a click could come after the run's end
    (t,) = tab.settle().data("cursor", "x")
    assert (np.array(tab.data("bees", "colour")) == "#0072B2").tolist() == (
        history.states_at(t) == 0
    ).tolist()

    tab.type(r=MARKUP).until("refused")
    assert "<img" in tab.text("[data-control=r] .error")
    assert tab.page.locator("img").count() == 0


def test_a_sweep_is_opened_while_it_runs(visit, folder):
    tab = visit("sweep")
    assert (tab.text("h1"), tab.text("#sweep-note")) == (MARKUP, "4 of 6 cells are finished.")
    sweep = experiments.sweep(SPEC, folder, report=False, n_jobs=1)
    tab.page.get_by_text("6 of 6 cells").wait_for()

    tab.page.select_option("[name=measure]", "time_mean")
    cell = sweep.summary.query("r == 9 and kappa == 0.9").iloc[0]
    tab.page.mouse.move(*tab.settle().point("grid", 2, 1))
    hint = tab.page.get_by_text("r = 9, kappa = 0.9: ").text_content()
    value, low, high = map(
        float, hint.partition(": ")[2].translate({40: "", 41: ""}).replace("to", "").split()
    )
    assert [value, low, high] == pytest.approx(cell.filter(regex="^time_mean").tolist(), abs=0.01)

    tab.click("grid", 2, 1).page.get_by_text("60 runs").wait_for()
    assert wins(tab) == [cell[f"p_win site {i}"] for i in (1, 2, 3)]
    stored = pd.read_csv(io.BytesIO(tab.download("runs.csv")))
    assert stored["events"].tolist() == simulated(9, bees=20, runs=60).events.tolist()
    address = tab.page.get_by_role("link", name="Explore this cell").evaluate("link => link.href")
    tab.page.goto(address)
    assert wins(tab.settle()) == [cell[f"p_win site {i}"] for i in (1, 2, 3)]
