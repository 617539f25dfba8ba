"""results.h5: the study, and each point's samples and tables. docs/results.md gives the layout."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gpu_fold.errors import InputError
from gpu_fold.io.tables import point_summary
from gpu_fold.results import PointResult, Results

FORMAT_VERSION = 1
STORE = "results.h5"
_DRAFT = f"{STORE}.partial"
_RESULT_FILES = (
    STORE,
    "summary.json",
    "report.html",
    "points.csv",
    "thermodynamics.csv",
    "curves.csv",
    "density_of_states.csv",
    "free_energy_profile.csv",
    "ladder.csv",
    "history.csv",
    "transitions.csv",
    "contact_counts.csv",
    "joint_density.csv",
    "phase_diagram.csv",
    "conformations.csv",
    "conformations",
)
# Below this many values, the bookkeeping of a compressed dataset outweighs the saving.
_COMPRESS_FROM = 512


def check_free(folder: Path) -> None:
    """Refuse a folder in which a run would replace anything."""
    try:
        taken = [name for name in _RESULT_FILES if (folder / name).exists()]
        busy = (folder / _DRAFT).exists()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}.") from error
    if taken:
        raise InputError(
            f"{folder} already holds results ({taken[0]}), and they are never overwritten. "
            "Choose another output folder."
        )
    if busy:
        raise InputError(
            f"another run is writing to {folder}, or one was killed there. "
            f"Choose another output folder, or remove {_DRAFT} if no run is alive."
        )


def _add_dataset(group: h5py.Group, name: str, value: Any) -> None:
    large = np.size(value) >= _COMPRESS_FROM
    group.create_dataset(name, data=value, compression="gzip" if large else None, shuffle=large)


class StoreWriter:
    """Takes points as they finish, so that a long sweep need not hold their samples."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file = h5py.File(folder / _DRAFT, "x", locking=False)
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror or error}.") from error
        self._file.attrs["format_version"] = FORMAT_VERSION
        self._points = self._file.create_group("points")

    def add_samples(self, number: int, sampler: str, samples: Mapping[str, Any]) -> None:
        group = self._points.create_group(f"{number}/samples")
        group.attrs["sampler"] = sampler
        for name, value in samples.items():
            _add_dataset(group, name, value)

    def add_analysis(self, number: int, point: PointResult) -> None:
        group = self._points[str(number)]
        group.attrs["summary"] = json.dumps(point_summary(point))
        for name, table in point.tables.items():
            # HDF5 has no type for NumPy's text, and ours is ASCII.
            columns = [v.astype(bytes) if v.dtype.kind == "U" else v for v in table.values()]
            dtype = [(column, v.dtype) for column, v in zip(table, columns, strict=True)]
            rows = np.rec.fromarrays(columns, dtype=dtype)
            _add_dataset(group, f"tables/{name}", rows)

    def finish(self, results: Results) -> None:
        self._file.attrs.update(
            name=json.dumps(results.name),
            study=json.dumps(results.study),
            versions=json.dumps(results.versions),
            backend=results.backend,
            sampling_seconds=results.sampling_seconds,
        )
        self._file.close()
        (self._folder / _DRAFT).rename(self._folder / STORE)

    def abandon(self) -> None:
        """Close after a failure, keeping the draft if it holds any samples."""
        empty = not len(self._points)
        self._file.close()
        if empty:
            (self._folder / _DRAFT).unlink()


@dataclass(frozen=True)
class StoredPoint:
    parameters: dict[str, Any]
    sampler: str
    samples: dict[str, Any]


def _value(dataset: h5py.Dataset) -> Any:
    if h5py.check_string_dtype(dataset.dtype):
        return dataset.asstr()[()]
    return dataset[()] if dataset.ndim else dataset[()].item()


@contextmanager
def _opened(folder: Path) -> Iterator[h5py.File]:
    path = folder / STORE
    if not path.is_file():
        raise InputError(f"{folder} holds no {STORE}, so it is not the output of a finished run.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this gpu_fold reads up to "
                    f"{FORMAT_VERSION}. Upgrade gpu_fold."
                )
            yield file
    except (OSError, KeyError) as error:
        raise InputError(f"{path} is damaged, or not from gpu_fold: {error}") from error


def read_header(folder: Path) -> dict[str, Any]:
    """The fields of `Results` other than its points."""
    with _opened(folder) as file:
        return {
            **{name: json.loads(file.attrs[name]) for name in ("name", "study", "versions")},
            "backend": file.attrs["backend"],
            "sampling_seconds": float(file.attrs["sampling_seconds"]),
        }


def read_points(folder: Path) -> Iterator[StoredPoint]:
    with _opened(folder) as file:
        for number in range(len(file["points"])):
            group = file[f"points/{number}"]
            yield StoredPoint(
                json.loads(group.attrs["summary"])["parameters"],
                group["samples"].attrs["sampler"],
                {name: _value(dataset) for name, dataset in group["samples"].items()},
            )
