"""The folder of conformations: each point's best ones, its native and its trajectories."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from gpu_fold.results import PointResult, Results, Structure
from gpu_fold.storage.dcd import dcd_bytes
from gpu_fold.storage.durable import write_bytes, write_lines
from gpu_fold.storage.format import STRUCTURES


def pdb_lines(conformations: Sequence[Structure]) -> Iterator[str]:
    """A PDB file with a model for each of these, which are conformations of one system."""
    return conformations[0]._pdb_lines(conformations)


def _files(point: PointResult) -> Iterator[tuple[str, Iterator[str] | bytes]]:
    """The ending of each file's name, and its contents."""
    named = {f"-{name}": each for name, each in point._structures.items()}
    for name, listed in {"": point.best_conformations, **named}.items():
        if listed:
            yield f"{name}.pdb", pdb_lines(listed)
            yield from ((name + ending, lines) for ending, lines in listed[0]._other_files(listed))
    if point.native:
        yield "-native.pdb", pdb_lines([point.native])
    for name, frames in point._frames.items():
        if len(frames["time"]):
            yield f"-trajectory-{name}.dcd", dcd_bytes(frames["position"], frames["time"][0])


def write_structures(results: Results, folder: Path) -> None:
    for number, point in enumerate(results.points):
        for ending, contents in _files(point):
            (path := folder / STRUCTURES / f"point-{number}{ending}").parent.mkdir(exist_ok=True)
            if isinstance(contents, bytes):
                write_bytes(contents, path)
            else:
                write_lines(contents, path)
