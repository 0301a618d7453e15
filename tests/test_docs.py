"""The examples in the README and the docs run, each page from top to bottom in a folder of its own.

A `python` block is executed, and so is each `$ nestsite` line of a `console` block. A block whose first line
is `# name.ext` is saved under that name. `sh` blocks install things or take long, and are left alone.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import experiments
import meanfield
import swarm

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    return blocks if any(language in ("python", "console") for language, _ in blocks) else []


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, nestsite, tmp_path, monkeypatch):
    from matplotlib import pyplot

    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, text in examples(page):
        if named := re.match(r"# (\S+\.\w+)\n", text):
            Path(named[1]).write_text(text[named.end() :], encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "console":
            for line in re.findall(r"^\$ nestsite (.*)", text.replace("\\\n", " "), re.MULTILINE):
                result = nestsite(*shlex.split(line, comments=True))
                assert result.status == 0, f"{line}: {result.err}"
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("package", [swarm, meanfield, experiments], ids=lambda package: package.__name__)
def test_the_api_page_lists_exactly_what_is_exported(package):
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    section = text.split(f"## `{package.__name__}`")[1].split("\n## ")[0]
    first_column = " ".join(re.findall(r"^\|[^|]*\|(?:[^|]*`Schedule`)?", section, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", first_column)) == set(package.__all__)
    assert all(getattr(package, name).__doc__ for name in package.__all__)


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_notebook_runs_and_shows_tables_and_pictures(tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path)
    shown = [
        kind for cell in notebook.cells for out in cell.get("outputs", []) for kind in out.get("data", {})
    ]
    assert (shown.count("image/png"), shown.count("text/html")) == (2, 2)
