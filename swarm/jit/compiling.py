"""Numba compilation, with a cache on disk that can be trusted.

Numba's own cache misses a change to a function in another file, and two processes that add different
signatures to one index at once can each end up pointing at the other's code. So each compiled variant
gets a cache entry to itself, named after its argument types, the processor and all that it can reach.
"""

import functools
import hashlib
import inspect
import sys
import threading
import types
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from swarm.checks import InputError

# No fastmath: a run must not depend on how the compiler chose to round. No reference counting (`_nrt`):
# it is atomic and slow, and compiled code here works only on arrays that its caller owns.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False}
_HELPER = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_DIGEST = "[0-9a-f]" * 12  # as a pattern for file names

inlined: Callable[[Any], Any] = numba.njit(forceinline=True, **_HELPER)
"""For a helper on the hot path of a `Kernel`."""

compiled: Callable[[Any], Any] = numba.njit(**_HELPER)
"""For a helper off the hot path."""


class Kernel:
    """Decorates a function that Python calls: compiled once per argument types, and cached on disk.

    It releases the GIL, and cannot allocate arrays.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._variants: dict[tuple[Any, ...], Any] = {}  # Numba's results, by signature
        self._by_kinds: dict[Any, Callable[..., Any]] = {}
        self._lock = threading.Lock()

    def __call__(self, *arguments: Any) -> Any:
        return self.for_arguments(*arguments)(*arguments)

    def for_arguments(self, *arguments: Any) -> Callable[..., Any]:
        """The compiled function for arguments of these types, to call in a loop without the look-up."""
        kinds = _kind(arguments)
        with self._lock:
            if kinds not in self._by_kinds:
                signature = tuple(map(numba.typeof, arguments))
                if not self._load(signature):
                    self._variants[signature] = self._compile(signature)
                # The bare entry point skips Numba's dispatch, which is slow on tuples of arrays.
                self._by_kinds[kinds] = self._variants[signature].entry_point
            return self._by_kinds[kinds]

    def is_compiled_for(self, *arguments: Any) -> bool:
        """Whether this process or an earlier one has done so."""
        with self._lock:
            return self._load(tuple(map(numba.typeof, arguments)))

    @functools.cached_property
    def interpreted(self) -> Callable[..., Any]:
        """As plain Python, for work that is over before compiling would be. Helpers must share its file."""
        scope = dict(self._function.__globals__)
        for name, value in scope.items():
            if hasattr(value, "py_func"):
                scope[name] = types.FunctionType(value.py_func.__code__, scope)
        return types.FunctionType(self._function.__code__, scope)

    def _load(self, signature: tuple[Any, ...]) -> bool:
        if numba.config.DISABLE_JIT:
            raise InputError(
                "NUMBA_DISABLE_JIT is set, and nestsite's engines run only as compiled code; unset it"
            )
        if signature not in self._variants:
            with suppress(Exception), global_compiler_lock:  # `_compile` deals with whatever is wrong
                if found := FunctionCache(self._named(signature)[0]).load_overload(signature, _Loading()):
                    self._variants[signature] = found
        return signature in self._variants

    def _named(self, signature: tuple[Any, ...]) -> tuple[Any, str]:
        """A copy of the function under the name of its entry in the cache, and the version of its source."""
        original = self._function
        reached = [*sorted(Path(__file__).parent.glob("*.py")), *_reachable(original, set())]
        version = _digest([_source(each) for each in reached if isinstance(each, Path)])
        constants = [each for each in reached if isinstance(each, str)]
        build = _digest(constants, list(map(_layout, signature)), _processor(), numba.__version__)
        variant = types.FunctionType(original.__code__, original.__globals__)
        variant.__qualname__ = f"{original.__name__}_{version}_{build}"
        return variant, version

    def _compile(self, signature: tuple[Any, ...]) -> Any:
        variant, version = self._named(signature)
        try:
            dispatcher = _cached(variant, signature)
        except (RuntimeError, OSError) as error:  # no folder is writable, or the disk is full
            dispatcher = numba.njit(signature, **_OPTIONS)(variant)
            warnings.warn(
                f"compiled code cannot be cached, so each process compiles it again ({error}); "
                "set NUMBA_CACHE_DIR to a writable folder",
                stacklevel=1,
            )
        else:
            if dispatcher.stats.cache_misses:
                _clear_earlier(self._function, version, Path(dispatcher.stats.cache_path))
        return dispatcher.overloads[signature]


class _Loading:
    """Numba's context, without the half second in which it imports all that only compiling needs."""

    def refresh(self) -> None:
        rtsys.initialize(cpu_target.target_context)

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.target_context, name)


def _cached(variant: Any, signature: tuple[Any, ...]) -> Any:
    try:
        return numba.njit(signature, cache=True, **_OPTIONS)(variant)
    except numba.core.errors.NumbaError:  # the code is at fault
        raise
    except Exception:  # a damaged entry can raise anything as it is unpickled
        for file in Path(FunctionCache(variant).cache_path).glob(f"*.{variant.__qualname__}-*.nb[ic]"):
            file.unlink(missing_ok=True)
        return numba.njit(signature, cache=True, **_OPTIONS)(variant)


def _clear_earlier(function: Any, version: str, cache: Path) -> None:
    """Neither Numba nor pip ever removes an entry. Those of release 0.1 lie where its modules were."""
    source = Path(function.__code__.co_filename)
    others = cache.glob(f"{source.stem}.{function.__name__}_{_DIGEST}_{_DIGEST}-*.nb[ic]")
    earlier = [file for file in others if f"_{version}_" not in file.name]
    package = sys.modules.get(function.__module__.partition(".")[0])
    for folder in getattr(package, "__path__", []):
        earlier += Path(folder).glob(f"**/__pycache__/*_{'[0-9a-f]' * 16}-*.nb[ic]")
    for file in earlier:
        with suppress(OSError):  # another process was first, or the file is another user's
            file.unlink()


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def has_avx512() -> bool:
    """Whether the processor that Numba compiles for has it."""
    return "+avx512f" in _processor()[2].split(",")


def _processor() -> tuple[str, str, str]:
    return cpu_target.target_context.codegen().magic_tuple()


def _kind(value: Any) -> Any:
    """Tells apart all that `numba.typeof` does, in a twentieth of the time."""
    kind = type(value)
    if kind is np.ndarray:
        return value.dtype, value.ndim, value.flags.num
    if (kind is int and abs(value) < 2**63) or value is None or isinstance(value, float | bool):
        return kind
    if isinstance(value, tuple):
        return kind, *map(_kind, value)
    return numba.typeof(value)


def _layout(kind: Any) -> Any:
    """A type's name leaves out the fields of a named tuple."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return str(kind), kind.fields, list(map(_layout, kind.types))
    return str(kind)


def _reachable(function: Any, seen: set[Any]) -> Iterator[Path | str]:
    """The file of a function and of those that it calls, and the global values that Numba freezes in."""
    seen.add(function)
    yield Path(function.__code__.co_filename)
    codes, scopes = [function.__code__], [function.__globals__]
    for code in codes:
        codes += filter(inspect.iscode, code.co_consts)
    names = sorted({name for code in codes for name in code.co_names})
    for scope in scopes:
        for name, value in ((name, scope[name]) for name in names if name in scope):
            if inspect.ismodule(value):
                is_ours = value.__name__.partition(".")[0] == function.__module__.partition(".")[0]
                scopes += [vars(value)] * (is_ours and not any(each is vars(value) for each in scopes))
            elif hasattr(value, "py_func"):
                yield from () if value.py_func in seen else _reachable(value.py_func, seen)
            elif not callable(value) or hasattr(value, "_fields"):
                yield f"{name} = {getattr(value, '_fields', None) or np.asarray(value, object).tolist()}"


@functools.cache
def _source(path: Path) -> str:
    return hashlib.sha256(path.read_bytes() if path.is_file() else b"").hexdigest()
