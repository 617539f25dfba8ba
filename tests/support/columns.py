"""Edits of the named columns in a folder's checkpoints."""

import json

import h5py
import numpy as np

from gpu_fold.samples import Columns
from gpu_fold.storage import checkpoints
from gpu_fold.storage.durable import write_sealed
from gpu_fold.storage.upgrade import stored_names


def edited(values, attributes, columns, edit):
    names = list(stored_names(attributes))
    new_names, order = edit(names)
    if columns.axis is None:
        return np.vectorize(order.index, otypes=[values.dtype])(values), new_names
    return values.take(np.array(order, dtype=int), columns.axis), new_names


def edit_checkpoints(folder, edit):
    for path in checkpoints.batch_paths(folder / "checkpoints"):
        with h5py.File(path, "r+") as file:
            for array, group in file["states"].items():
                if "columns" not in group.attrs:
                    continue
                shapes, columns = group["shapes"][()], Columns((), 0 if array == "counts" else -1)
                pools = np.split(group["values"][()], shapes.prod(axis=1).cumsum()[:-1])
                new = [
                    edited(values.reshape(shape), group.attrs, columns, edit)
                    for values, shape in zip(pools, shapes, strict=True)
                ]
                group.clear()
                checkpoints._add_ragged(group, [values for values, _ in new])
                group.attrs["columns"] = json.dumps(new[0][1])
        data = path.read_bytes()
        path.unlink()
        write_sealed(path.parent, path.name.rsplit("-", 1)[0], ".h5", data)


def without(*lost):
    def edit(names):
        order = [n for n, name in enumerate(names) if name.split()[-1] not in lost]
        return [names[n] for n in order], order

    return edit
