"""Tables of cases from R, pandas, spreadsheets and nestsite itself."""

import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import experiments
from experiments.inputs import cases, workbooks
from experiments.inputs.cases import read_cases
from experiments.sweeps.running import prepared
from swarm import InputError

FILES = Path(__file__).parent / "files"
TWO = [{"n": 2, "kappa": 0.9}, {"n": 3, "kappa": 0.9}]


def values(table):
    return [case.values for case in read_cases(table)]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("c_expand_grid.csv", [row | {"r": 1} for row in TWO]),
        ("c_pandas_index.csv", TWO),
        ("c_na.csv", [{"bees": 100_000, "runs": 1000}]),
        ("c_apostrophe.csv", [{"label": "-control", "names": ["=1+1", "b"], "n": 2}]),
    ],
)
def test_files_as_people_have_them(name, expected):
    assert values(FILES / name) == values(pd.read_csv(FILES / name)) == expected


@pytest.mark.parametrize("separator", [" ", "\t"])
def test_row_numbers_with_no_header_over_them(tmp_path, separator):
    (tmp_path / "cases").write_text('"n" "kappa"\n"1" 2 0.9\n"2" 3 0.9\n'.replace(" ", separator))
    assert values(tmp_path / "cases") == TWO


def test_a_label_stays_text(tmp_path):
    (tmp_path / "cases").write_text("label,n\nNA,2\n'tis,3\n")
    assert [row["label"] for row in values(tmp_path / "cases")] == ["NA", "'tis"]


@pytest.fixture
def book(tmp_path):
    def saved(merged=None, **sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        if merged:
            sheet.merge_cells(merged)
        book.save(tmp_path / "cases.xlsx")
        return tmp_path / "cases.xlsx"

    return saved


def test_a_workbook(book):
    table = [["Spring"], [], ["N", "qualities", "t max"], [2, "5, 4", 1.125], [3.0, None, "0,5"]]
    path = book("A1:C1", about=[["What we did"]], cases=table)
    assert values(path) == [{"n": 2, "qualities": [5, 4], "t_max": 1.125}, {"n": 3, "t_max": 0.5}]
    assert read_cases(path)[1].where.endswith("line 5")


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"a": [["n"], [2]], "b": [["n"], [3]]}, "2 sheets: a, b"),
        ({"a": [["n", "r"], [2, "=A2*2"]]}, "formula in B2 has no value"),
        ({"a": [["n", "r"], [2, 1], [None, 3]], "merged": "A2:A3"}, "A2:A3 are merged"),
        ({"a": [["n", "r"], [2, pd.Timestamp("2024-05-01")]]}, "line 2: r cannot be read"),
        ({}, "0 sheets"),
    ],
)
def test_what_a_workbook_would_hide_is_refused(book, sheets, message):
    with pytest.raises(InputError, match=message):
        values(book(**sheets))


def test_a_workbook_cannot_fill_the_memory(book, monkeypatch):
    with zipfile.ZipFile(path := book(a=[["n"], [2]]), "a") as archive:
        archive.writestr("xl/more.xml", '<!DOCTYPE a [<!ENTITY a "aa">]>'.encode("utf-16"))
    with pytest.raises(InputError, match="XML entities"):
        values(path)
    monkeypatch.setattr(workbooks, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacks to more"):
        values(path)


ROWS = [
    {"label": "-control", "names": "=1+1, chêne", "n": 2, "r": "ramp(0, 3, 2)", "runs": 4},
    {"label": "Total", "qualities": [5, 4.5, 1 / 3], "r": "ramp(0, 1.125, 1)", "precision": 0.9},
    {"qualities": [3, 3], "beta": 2, "quorum": None, "runs": 4, "initial": [1, 0], "seed": 2**100},
    {"n": 2, "kappa": 0.8, "beta": 2, "runs": 4},
    {"discovery": [3, 3], "abandonment": 0.3, "recruitment": 3, "inhibition": [[0, 1], [2, 0]], "runs": 4},
    {"qualities": "[step(8, 2, 0.1), 4]", "direct": 1, "switching": 0.05, "zealots": [1, 0], "runs": 4},
    {"qualities": [3, 3], "beta": "ramp(0, 4, 10)", "runs": 4},
    {"method": "exact", "n": 2, "r": "[1, step(0, 2, 0.1)]"},
    {"method": "agents", "runs": 4, "noise": 1},
    {"method": "agents", "runs": 4, "network": "random_regular(degree=3)"},
    {"method": "agents", "runs": 4, "network": "small_world(degree=4, rewiring=0.1, per_run=true)"},
    {"method": "agents", "runs": 4, "bees": 3, "network": "tij.dat(columns=[2, 3])"},
]


def test_a_summary_gives_the_same_cells_again(tmp_path, monkeypatch):
    (tmp_path / "tij.dat").write_bytes((FILES / "tij.dat").read_bytes())
    with monkeypatch.context() as there:
        there.chdir(tmp_path)
        spec = {"bees": 6, "t_max": 0.5, "seed": 1}
        first = experiments.sweep(spec, tmp_path / "out", cases=ROWS, n_jobs=1, report=False)
        rows = prepared(spec, ROWS, tmp_path / "out").rows
        assert prepared({}, first.summary, None).rows == rows
    again = prepared({}, summary := tmp_path / "out" / "summary.csv", None)
    assert again.rows == rows and again.table["label"][:2].tolist() == ["-control", "Total"]

    edited = pd.read_csv(summary, dtype=str)
    edited.loc[0, "r.end"] = "4"
    with pytest.raises(InputError, match=r"r\.end = 4 only repeats"):
        values(edited)
    (tmp_path / "tij.dat").write_text("20 1 2\n40 2 3\n")
    with pytest.raises(InputError, match="write its path"):
        values(summary)


def test_too_many_cases_are_refused_before_any_is_read(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="limit is 1,000,000"):
        values(pd.DataFrame({"unknown": range(1_000_001)}))
    monkeypatch.setattr(cases, "MAX_CELLS", 2)
    (tmp_path / "cases").write_text("n\n2\n\n# spring\n3\n")
    assert len(values(tmp_path / "cases")) == 2
    (tmp_path / "cases").write_text("n\nunreadable\n2\n3\n")
    with pytest.raises(InputError, match="more cases than the limit"):
        values(tmp_path / "cases")
