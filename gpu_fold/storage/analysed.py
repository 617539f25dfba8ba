"""The analysed points of a run, which are kept so that none is analysed twice.

Each is one file, named by a key of all that it depends on. It can be made again, so it is not
synced, and one that is damaged counts as missing.
"""

import io
import os
import pickle
import sys
from collections.abc import Container
from contextlib import suppress
from dataclasses import is_dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from isal import isal_zlib

from gpu_fold.results import PointResult
from gpu_fold.storage.durable import write_unsynced
from gpu_fold.storage.format import ANALYSED, CHECKPOINTS
from gpu_fold.storage.store import PackedPoint

_CHECKSUM_BYTES = 4
_ARRAY_PARTS = {
    "numpy": ("dtype", "ndarray"),
    "numpy._core.multiarray": ("_reconstruct", "scalar"),
    "numpy._core.numeric": ("_frombuffer",),
}


class Analysed(NamedTuple):
    """`result` lacks its tables, which are `packed`, and the functions behind its methods.

    `seconds` is what the analysis took.
    """

    packed: PackedPoint
    result: PointResult
    seconds: float


@cache
def _data_class(module: str, name: str) -> Any:
    is_array_part = name in _ARRAY_PARTS.get(module, ())
    is_known = is_array_part or module.startswith("gpu_fold.")
    kind = getattr(import_module(module) if is_known else sys.modules.get(module), name, None)
    is_record = isinstance(kind, type) and (is_dataclass(kind) or issubclass(kind, tuple))
    if not (is_array_part or is_record):
        raise pickle.UnpicklingError(f"{module}.{name} is not data")
    return kind


class _DataUnpickler(pickle.Unpickler):
    """It builds only arrays and plain records, so a folder from someone else cannot run code."""

    def find_class(self, module: str, name: str) -> Any:
        return _data_class(module, name)


def _checksum(key: str, data: bytes | memoryview) -> bytes:
    return isal_zlib.crc32(data, isal_zlib.crc32(key.encode())).to_bytes(_CHECKSUM_BYTES)


class AnalysedPoints:
    def __init__(self, output: Path) -> None:
        self.folder = output / CHECKPOINTS / ANALYSED

    def sizes(self) -> dict[str, int]:
        """The size of each file, by its key."""
        with suppress(FileNotFoundError), os.scandir(self.folder) as entries:
            return {entry.name: entry.stat().st_size for entry in entries}
        return {}

    def write(self, key: str, point: Analysed) -> None:
        data = pickle.dumps(point, protocol=5)
        write_unsynced(_checksum(key, data) + data, self.folder / key)

    def read(self, key: str) -> Analysed | None:
        with suppress(OSError, pickle.UnpicklingError):
            content = memoryview((self.folder / key).read_bytes())
            if content[:_CHECKSUM_BYTES] == _checksum(key, data := content[_CHECKSUM_BYTES:]):
                point: Analysed = _DataUnpickler(io.BytesIO(data)).load()
                return point
        return None

    def keep_only(self, keys: Container[str]) -> None:
        for name in self.sizes():
            if name not in keys:
                (self.folder / name).unlink(missing_ok=True)
