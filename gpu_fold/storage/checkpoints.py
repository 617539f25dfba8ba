"""The files of a run's checkpoint folder. docs/reference/format.md gives their layout.

A batch file holds the states of some pools at one step. A pool's future depends on nothing else,
so files need not agree with each other, and ranks write them without waiting for one another.
"""

import gzip
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from gpu_fold.storage.durable import is_intact, sealed_files, write_sealed
from gpu_fold.storage.format import FORMAT_VERSION, check_version
from gpu_fold.storage.upgrade import Naming, stored_names, upgrade

_CHUNK_BYTES = 1 << 16
# The array of a state that names, as text, the observables that its run began without.
UNKNOWN = "unknown"


class PoolKey(NamedTuple):
    """A point's lasting name, and the first and the number of the pool's repeats."""

    point: str
    first_repeat: int
    repeats: int


class Saved(NamedTuple):
    """Where a pool's state lies."""

    step: int
    file: str
    row: int


@dataclass(frozen=True)
class BatchFile:
    """`seconds` is all the study's sampling time so far. `ended` marks a search that arrived."""

    name: str
    step: int
    ended: bool
    seconds: float
    pools: list[PoolKey]


def unknown_in(states: Iterable[Mapping[str, NDArray[Any]]]) -> set[str]:
    """The observables whose sums do not cover the whole run of all these pools."""
    texts = (state[UNKNOWN].tobytes().decode() for state in states if UNKNOWN in state)
    return {name for text in texts for name in text.splitlines()}


def unknown_marks(names: Iterable[str]) -> dict[str, NDArray[Any]]:
    """What a state has for them."""
    return {UNKNOWN: np.frombuffer("\n".join(sorted(names)).encode(), dtype=np.uint8)}


def _add_ragged(group: h5py.Group, arrays: Sequence[NDArray[Any]]) -> None:
    """Thousands of small datasets would be slow, so all the pools' arrays lie end to end."""
    values = np.concatenate([array.ravel() for array in arrays])
    chunk = _CHUNK_BYTES // values.itemsize
    packed = {"chunks": (chunk,), "compression": 1, "shuffle": True} if len(values) > chunk else {}
    group.create_dataset("values", data=values, **packed)
    shapes = np.array([array.shape for array in arrays], dtype=np.int64)
    group.create_dataset("shapes", data=shapes.reshape(len(arrays), arrays[0].ndim))


def write_batch(
    folder: Path,
    pools: Sequence[PoolKey],
    states: Sequence[Mapping[str, NDArray[Any]]],
    naming: Naming,
    ended: bool,
    seconds: float,
) -> BatchFile:
    """HDF5 writes to memory, since it cannot be trusted after a failed write."""
    image, step = io.BytesIO(), int(states[0]["step"])
    points, firsts, repeats = zip(*pools, strict=True)
    with h5py.File(image, "w") as file:
        file.attrs.update(format_version=FORMAT_VERSION, step=step, ended=ended, seconds=seconds)
        file.update(point=np.array(points, dtype=bytes), first_repeat=firsts, repeats=repeats)
        for name in states[0]:
            group = file.create_group(f"states/{name}")
            group.attrs.update(naming.attributes(name, states[0][name]))
            _add_ragged(group, [state[name] for state in states])
    path = write_sealed(folder, f"batch-{step}", ".h5", image.getbuffer())
    return BatchFile(path.name, step, ended, seconds, list(pools))


def batch_paths(folder: Path) -> list[Path]:
    return sealed_files(folder, "batch", ".h5")


def require_intact(folder: Path, names: Iterable[str]) -> None:
    """Days may have passed since they were written or checked."""
    for name in names:
        if not is_intact(folder / name):
            raise OSError(f"{folder / name} has been truncated or corrupted.")


def read_batch_index(path: Path) -> BatchFile:
    """Of a file that is known to be intact."""
    with h5py.File(path, "r", locking=False) as file:
        check_version(path, file.attrs["format_version"])
        columns = file["point"][()].astype(str), file["first_repeat"][()], file["repeats"][()]
        pools = list(map(PoolKey, *(column.tolist() for column in columns)))
        step, ended, seconds = (file.attrs[name].item() for name in ("step", "ended", "seconds"))
        return BatchFile(path.name, step, ended, seconds, pools)


class _OpenBatch:
    def __init__(self, path: Path) -> None:
        self.file = h5py.File(path, "r", locking=False)
        self._arrays, self._names = {}, {}
        for name, group in self.file["states"].items():
            shapes, self._names[name] = group["shapes"][()], stored_names(group.attrs)
            self._arrays[name] = group["values"], shapes, np.append(0, shapes.prod(axis=1).cumsum())

    def read(self, rows: range, naming: Naming) -> list[dict[str, NDArray[Any]]]:
        states: list[dict[str, NDArray[Any]]] = [{} for _ in rows]
        for name, (dataset, shapes, starts) in self._arrays.items():
            edges = starts[rows.start : rows.stop + 1]
            values, edges = dataset[edges[0] : edges[-1]], (edges - edges[0]).tolist()
            for number, shape in enumerate(shapes[rows.start : rows.stop].tolist()):
                states[number][name] = values[edges[number] : edges[number + 1]].reshape(shape)
        return [self._upgraded(state, naming) for state in states]

    def _upgraded(self, stored: dict[str, NDArray[Any]], naming: Naming) -> dict[str, NDArray[Any]]:
        state, unknown = upgrade(stored, self._names, naming)
        return state | unknown_marks(unknown | unknown_in([state])) if unknown else state


class StateReader:
    """It keeps the last file open, since neighbouring points mostly share one."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._open: dict[str, _OpenBatch] = {}

    def read(self, places: Sequence[Saved], naming: Naming) -> list[dict[str, NDArray[Any]]]:
        found: dict[Saved, dict[str, NDArray[Any]]] = {}
        ordered = enumerate(sorted(places, key=lambda place: (place.file, place.row)))
        for (name, _), numbered in groupby(ordered, lambda n: (n[1].file, n[1].row - n[0])):
            if name not in self._open:
                self.close()
                self._open[name] = _OpenBatch(self._folder / name)
            run = [place for _, place in numbered]
            found |= zip(
                run, self._open[name].read(range(run[0].row, run[-1].row + 1), naming), strict=True
            )
        return [found[place] for place in places]

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].file.close()


def plan_paths(folder: Path) -> list[Path]:
    """The newest first."""
    paths = sealed_files(folder, "study", ".json.gz")
    return sorted(paths, key=lambda path: int(path.name.split("-")[1]), reverse=True)


def read_plan(path: Path) -> dict[str, Any]:
    plan: dict[str, Any] = json.loads(gzip.decompress(path.read_bytes()))
    check_version(path, plan.pop("format_version"))
    return plan


def write_plan(folder: Path, plan: Mapping[str, Any]) -> None:
    """Twice over, so that a damaged one never means going back to an older plan."""
    older = plan_paths(folder)
    serial = int(older[0].name.split("-")[1]) if older else 0
    text = json.dumps({"format_version": FORMAT_VERSION, **plan})
    data = gzip.compress(text.encode(), compresslevel=1, mtime=0)
    for copy in (1, 2):
        write_sealed(folder, f"study-{serial + copy}", ".json.gz", data)
    for path in older:
        path.unlink(missing_ok=True)
