"""Compiling by Numba, with a disk cache keyed on every source that goes into a function."""

import contextlib
import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

_Function = TypeVar("_Function", bound=Callable[..., Any])
_IMPORT = re.compile(r"(?m)^\s*(?:from ([\w.]+) )?import (\([^)]*\)|.*)")


def _imported(source: str, package: str | None) -> Iterator[str]:
    """Every name that may be a module which this source imports."""
    for origin, listed in _IMPORT.findall(source):
        names = re.findall(r"[\w.]+", listed)
        if not origin:
            yield from names
            continue
        yield (origin := resolve_name(origin, package))
        yield from (f"{origin}.{name}" for name in names)


def sources_of(module: str) -> dict[str, str]:
    """The text of a loaded module, and of all that it imports from its package or from ours."""
    packages = {name.partition(".")[0] for name in (module, __name__)}
    sources, waiting = {}, [module]
    while waiting:
        loaded = sys.modules.get(name := waiting.pop())
        if (
            name.partition(".")[0] in packages
            and name not in sources
            and loaded
            and loaded.__file__
        ):
            sources[name] = Path(loaded.__file__).read_text(encoding="utf-8")
            waiting += _imported(sources[name], loaded.__package__)
    return sources


class _SourceKeyedCache(FunctionCache):  # type: ignore[misc]
    """Numba's own key covers the entry point's file alone, and so misses an edited callee."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        sources = sorted(sources_of(self._py_func.__module__).items())
        digest = hashlib.sha256(repr(sources).encode()).hexdigest()
        return super()._index_key(signature, codegen), digest

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except (AttributeError, ImportError):  # another version's index names a type that is gone
            self.flush()
            return None


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    with contextlib.suppress(RuntimeError):  # no writable cache folder: compile on every run
        dispatcher._cache = _SourceKeyedCache(function)
    return dispatcher


def kernel(function: Callable[..., None]) -> Any:
    """Mark a twin's entry point, as `__global__` does. It runs without the GIL."""
    return _cached(function, _nrt=False)


def compiled(function: _Function) -> _Function:
    """Compile a function that is no twin, with the arithmetic of IEEE 754."""
    return cast(_Function, _cached(function, fastmath=False))


def compiled_fused(function: _Function) -> _Function:
    """Like `compiled`, but a product and a sum may be one operation."""
    return cast(_Function, _cached(function, fastmath={"contract"}))


def compiled_sums(function: _Function) -> _Function:
    """Like `compiled_fused`, but sums may be reordered too, to run in vector registers.

    A loop that sums must not also write to another array. It would be compiled in two forms, with
    different rounding, and the addresses of the arrays would decide which one runs.
    """
    return cast(_Function, _cached(function, fastmath={"contract", "reassoc", "arcp"}))


def floats(values: Any) -> NDArray[np.float64]:
    """The values as the one kind of array that loops are compiled for."""
    array = np.ascontiguousarray(values, np.float64)
    return array if array.flags.writeable else array.copy()


def require_fit(*sizes: object) -> None:
    """Refuse sizes that differ, since compiled loops do not check their indices."""
    if len({*sizes}) > 1:
        raise ValueError(f"arrays of the sizes {sizes} do not fit each other")
