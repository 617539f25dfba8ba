"""Compiling a kernel's entry point, with a disk cache keyed on every source that goes into it."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache

_PACKAGE = Path(__file__).parents[2]


def source_digest() -> str:
    """Numba's own key covers the entry point's file alone, and so misses an edited callee."""
    digest = hashlib.sha256()
    for folder in ("backends", "models"):
        for path in sorted((_PACKAGE / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class _SourceKeyedCache(FunctionCache):  # type: ignore[misc]
    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(signature, codegen), source_digest()


def kernel(function: Callable[..., None]) -> Any:
    """Mark an entry point, as `__global__` does. It runs without the GIL."""
    dispatcher = njit(nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)(function)
    with contextlib.suppress(RuntimeError):  # no writable cache folder: compile on every run
        dispatcher._cache = _SourceKeyedCache(function)
    return dispatcher
