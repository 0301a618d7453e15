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


def entries(toy):
    return sorted(toy.glob("**/*.nb[ic]"))


@pytest.mark.parametrize(("kind", "kept"), [("nbi", 0), ("nbc", 200)])
def test_a_damaged_entry_is_compiled_again(toy, kind, kept):
    start(toy, 1).communicate()
    (file,) = toy.glob(f"__pycache__/*.{kind}")
    file.write_bytes(file.read_bytes()[:kept])
    assert start(toy, 1).communicate() == ("2\n", "")
    assert file.stat().st_size > kept


def test_entries_of_earlier_versions_are_cleared_and_no_others(toy):
    (toy / "moved" / "__pycache__").mkdir(parents=True)
    released = toy / "moved" / "__pycache__" / "loop.run_0123456789abcdef-40.py311.1.nbc"
    foreign = released.with_name("other.function-3.py311.nbi")
    released.touch(), foreign.touch()
    start(toy, "1) + add(1.5").communicate()
    first = entries(toy)
    assert len(first) == 5 and foreign in first
    (toy / "helper.py").write_text(HELPER.format(100))
    start(toy, 1).communicate()
    assert len(entries(toy)) == 3 and set(first) & set(entries(toy)) == {foreign}


def test_without_numbas_compiler_the_command_says_so():
    command = [sys.executable, "-c", "from experiments.cli import main; main(['run', '--runs', '1'])"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.startswith("error: NUMBA_DISABLE_JIT is set")


def test_a_second_run_loads_none_of_the_slow_libraries():
    slow = ["pandas", "scipy.linalg", "scipy.special", "matplotlib", "pyarrow"]
    program = "import atexit, sys; from experiments.cli import main; "
    program += f"atexit.register(lambda: print(sys.modules.keys() & {slow})); main(['run', '--runs', '100'])"
    for _ in range(2):
        done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout.endswith("set()\n")
