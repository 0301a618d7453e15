"""The cache of compiled code, tried on a small package in processes of its own."""

import os
import subprocess
import sys

import pytest

KERNEL = """
from swarm.jit.compiling import Kernel
from toy.helper import bonus

@Kernel
def add(x):
    return x + bonus()
"""
HELPER = """
from swarm.jit.compiling import inlined
from toy import sizes

@inlined
def bonus():
    return {} * sizes.UNIT
"""


@pytest.fixture
def toy(tmp_path):
    folder = tmp_path / "toy"
    folder.mkdir()
    (folder / "__init__.py").touch()
    (folder / "kernel.py").write_text(KERNEL)
    (folder / "helper.py").write_text(HELPER.format(1))
    (folder / "sizes.py").write_text("UNIT = 1")
    return folder


def start(toy, argument, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-c", f"from toy.kernel import add; print(add({argument}))"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=toy.parent, env=inherited | environment, **pipes)


def test_processes_fill_the_cache_at_once_then_reuse_it_until_a_callee_changes(toy):
    racing = [start(toy, argument) for argument in (1, 1.5, 1)]
    assert [process.communicate() for process in racing] == [("2\n", ""), ("2.5\n", ""), ("2\n", "")]

    out, _ = start(toy, 1.5, NUMBA_DEBUG_CACHE="1").communicate()
    assert "data loaded" in out
    assert out.endswith("2.5\n")

    (toy / "helper.py").write_text(HELPER.format(100))
    assert start(toy, 1).communicate() == ("101\n", "")
    (toy / "sizes.py").write_text("UNIT = 20")
    assert start(toy, 1).communicate() == ("2001\n", "")


def test_with_no_writable_folder_it_works_and_says_so(toy):
    blocked = toy / "__pycache__"
    blocked.touch()  # a file where a folder is wanted stops even the superuser
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"], str(blocked))
    out, err = start(toy, 1, **homes).communicate()
    assert out == "2\n"
    assert "NUMBA_CACHE_DIR" in err
