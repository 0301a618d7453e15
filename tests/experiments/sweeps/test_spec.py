import contextlib
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.inputs.axes import KEYS, values_of
from experiments.inputs.spec import read_spec
from experiments.sweeps.plan import plan_of
from swarm import InputError


def ramp(duration):
    return {"kind": "ramp", "start": 0, "end": 10, "duration": duration}


def piecewise(values):
    return {"kind": "piecewise", "times": [0, 1], "values": values}


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    path = tmp_path_factory.mktemp("spec") / "spec.toml"

    def of(text):
        path.write_text(text, encoding="utf-8")
        return plan_of(read_spec(path), None, 1)

    return of


@pytest.mark.parametrize(
    ("key", "data", "expected"),
    [
        ("n", 3, [3]),
        ("n", range(2, 5), [2, 3, 4]),
        ("r", np.array([1.5, 2]), [1.5, 2]),
        ("kappa", {"from": 0.5, "to": 0.65, "points": 4}, [0.5, 0.55, 0.6, 0.65]),
        ("kappa", {"from": 0.3, "to": 0, "step": 0.1}, [0.3, 0.2, 0.1, 0]),
        ("r", {"from": 0.1, "to": 100, "points": 4, "scale": "log"}, [0.1, 1, 10, 100]),
        ("bees", {"from": 1, "to": 4, "points": 5, "scale": "log", "round": True}, [1, 2, 3, 4]),
        ("r", [0, {"from": 1, "to": 2, "step": 1}, ramp([2, 5])], [0, 1, 2, ramp(2), ramp(5)]),
        ("r", "ramp(start=0, end=10, duration=2)", [ramp(2)]),
        ("r", [[1, ramp(2)]], [[1, ramp(2)]]),
        ("r", piecewise([1, 2]), [piecewise([1, 2])]),
        ("r", piecewise([[1, 2], [3, 4]]), [piecewise([1, 2]), piecewise([3, 4])]),
        ("qualities", [5, 4], [[5, 4]]),
        ("qualities", [[5, 4], [3]], [[5, 4], [3]]),
        ("qualities", [5, {"from": 1, "to": 2, "points": 2}], [[5, 1], [5, 2]]),
        ("abandonment", ["0.1", "0.2"], [0.1, 0.2]),
        ("inhibition", [[[0, 1], [2, 0]]], [[[0, 1], [2, 0]]]),
        ("names", ["a, b", "3"], [["a, b", "3"]]),
        ("names", [["a"], ["b"]], [["a"], ["b"]]),
        ("quorum", [0.5, "none"], [0.5, None]),
    ],
)
def test_values_and_axes(key, data, expected):
    assert values_of(key, data) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n = 3\nkapa = 1", "line 2: unknown key 'kapa'; did you mean kappa?"),
        ("[model]\nn = 3", r"line 1: a spec has no sections; remove the line \[model\]"),
        ("n = 3\nkappa = 0,9", "line 2: .* write numbers like 0.5"),
        ("method = exact", 'line 1: .* words in "quotes"'),
        ("method = “exact”", "line 1: .* curly quotes"),
        ("n = 3\nn = 4\n", "line 2: .* give each key once"),
        ("\n\nquorum = 75", "line 3: quorum must be a fraction .* did you mean 0.75"),
        ("r = []", "r is an empty list"),
        ("r = { from = 1, to = 2, point = 3 }", "did you mean points?"),
        ("r = { from = 1, to = 2 }", "either points or step"),
        ("r = { from = 0, to = 2, points = 3, scale = 'log' }", "r.from must be a finite number above 0"),
        ("bees = { from = 1, to = 2, points = 3 }", "add round = true"),
        ("inhibition = [[0, 1], [1, 0]]", "could be a matrix or an axis"),
        ("runs = 5\nprecision = 0.1", "leave one out"),
        ("precision = 5", "try 0.02"),
        (
            "precision = 0.1\ndiscovery = [1]\nabandonment = 1\nrecruitment = 1\ninhibition = 1",
            "no option is best",
        ),
        ("# nothing", "has no keys"),
        ("t_max = 1979-05-27", "t_max must be a finite number"),
        # Limits
        ("r = { from = 0, to = 1, points = 1e11 }", "at most 1,000,000"),
        ("r = { from = 0, to = 1, step = 1e-320 }", "limit is 1,000,000"),
        (
            "r = { from = 0, to = 1, points = 1e4 }\nv = { from = 1, to = 2, points = 1e4 }",
            "100,000,000 cells",
        ),
        ("runs = 1e13", "at most 1,000,000,000"),
        ("n = 1e9", "at most 1,000"),
        pytest.param("r = " + "[" * 5000 + "]" * 5000, "nested too deeply", id="brackets"),
        pytest.param("r = " + "[" * 50 + "1" + "]" * 50, "nested at most 20 deep", id="fewer brackets"),
        pytest.param("r" + ".a" * 5000 + " = 1", "nested too deeply", id="dots"),
        pytest.param("[r" + ".a" * 5000 + "]", "nested too deeply", id="dots in a header"),
        pytest.param("n = " + "9" * 5000, "not valid TOML", id="digits"),
        pytest.param("#" * 10_000_001, "larger than the limit of 10 MB", id="size"),
    ],
)
def test_refusals_name_the_line_and_the_cure(plan, text, message):
    with pytest.raises(InputError, match=message):
        plan(text)


def test_the_parts_of_a_schedule_that_vary_get_columns(plan):
    table = plan("r = [1, { kind = 'ramp', start = 0, end = 10, duration = [2, 5.5] }]").table
    assert [column for column in table if column.startswith("r.")] == ["r.duration"]
    np.testing.assert_equal(table["r.duration"].tolist(), [np.nan, 2, 5.5])


@given(st.integers(0, 999), st.integers(1, 999), st.integers(2, 30), st.sampled_from(["linear", "log"]))
def test_a_finer_range_holds_the_coarser(start, span, points, scale):
    ends = {"from": (start + 1) / 100, "to": (start + 1 + span) / 100, "scale": scale}
    coarse, fine = (values_of("r", ends | {"points": each}) for each in (points, 3 * points - 2))
    assert coarse == fine[::3] == sorted(coarse)
    assert [coarse[0], coarse[-1]] == [ends["from"], ends["to"]]


WORDS = st.sampled_from(
    ["kind", "from", "to", "points", "step", "scale", "times", "values", "start", "schedule"]
)
LEAVES = (
    st.integers(-1, 4)
    | st.sampled_from(
        [0.5, 1e300, 10**30, True, "ramp", "piecewise", "by_quality", "log", "none", "1,2", "exact"]
    )
    | st.text(max_size=4)
)
DATA = st.recursive(
    LEAVES,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=4),
    max_leaves=6,
)


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    st.lists(st.dictionaries(st.sampled_from([*KEYS, "title"]), DATA, min_size=1, max_size=2), max_size=10)
)
def test_any_data_gives_a_plan_or_an_input_error(specs):
    for spec in specs:
        with contextlib.suppress(InputError):
            made = plan_of(read_spec(spec), None, 1)
            assert set(made.table["cell"]) == made.cells.keys() and len(made.table) == len(made.rows)


@given(
    st.lists(st.sampled_from([*"=[]{},.\"'\n 1#", "r", "n", "from", "e9"]) | st.text(max_size=2)).map("".join)
)
def test_any_text_gives_a_plan_or_an_input_error(plan, text):
    try:
        assert len(plan(text).rows) >= 1
    except InputError as error:
        assert "spec.toml" in str(error)


@given(
    st.lists(st.integers(1, 5), min_size=1, max_size=3), st.lists(st.floats(0, 99), min_size=1, max_size=3)
)
def test_the_rows_are_the_product_in_order(plan, ns, rs):
    table = plan(f"n = {ns}\nr = {json.dumps(rs)}").table
    assert list(zip(table["n"], table["r"], strict=True)) == [(n, r) for n in ns for r in rs]
