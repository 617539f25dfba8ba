"""Trajectories as DCD files, in the CHARMM layout that VMD, MDTraj and MDAnalysis read."""

import struct

import numpy as np
from numpy.typing import NDArray


def _record(data: bytes) -> bytes:
    """A Fortran unformatted record: the data between two copies of its length."""
    length = struct.pack("<i", len(data))
    return length + data + length


def dcd_bytes(frames: NDArray[np.float32], spacing: float) -> bytes:
    """A DCD file of `frames`, `[frame, atom, 3]` in Å. Each frame is one step of time `spacing`."""
    count, version = len(frames), 24
    header = struct.pack(
        "<4s9if10i", b"CORD", count, 1, 1, count, *[0] * 5, spacing, *[0] * 9, version
    )
    title = struct.pack("<i80s", 1, b"Trajectory from gpu_fold".ljust(80))
    axes = np.ascontiguousarray(frames.transpose(0, 2, 1), dtype="<f4").reshape(-1, frames.shape[1])
    records = header, title, struct.pack("<i", frames.shape[1]), *(axis.tobytes() for axis in axes)
    return b"".join(map(_record, records))
