"""The fast ways into results.h5 and the CSV files, against the usual ways of reading them."""

import csv

import h5py
import numpy as np
import pytest

from gpu_fold.storage import datasets
from gpu_fold.storage.tables import write_csv

RANDOM = np.random.default_rng(1)
VALUES = {
    "text": "Gō",
    "flag": True,
    "number": 2.5,
    "empty": np.zeros((3, 0), np.int32),
    "small": np.arange(12).reshape(3, 4).T,
    "flags": RANDOM.random(600) < 0.5,
    "strided": RANDOM.random((40, 50)).astype(np.float32).T[::2],
    "ragged chunks": RANDOM.integers(9, size=(1001, 7, 3)),
}


@pytest.mark.parametrize("name", VALUES)
def test_hdf5_reads_what_was_packed(name, tmp_path, monkeypatch):
    monkeypatch.setattr(datasets, "_CHUNK_BYTES", 1 << 14)
    packed = datasets.pack(value := VALUES[name])
    with h5py.File(tmp_path / "file.h5", "w") as file:
        datasets.add_dataset(file.id, "fast", packed)
        file["usual"] = value
    with h5py.File(tmp_path / "file.h5") as file:
        np.testing.assert_array_equal(file["fast"][()], file["usual"][()], strict=True)
    np.testing.assert_array_equal(packed.value(), value, strict=True)


def test_a_table_keeps_every_bit_of_its_numbers_and_its_text(tmp_path):
    reals = np.append(RANDOM.integers(1 << 63, size=2000).view(np.float64), [np.inf, np.nan, -0.0])
    words = np.resize(["null", 'a,"b"', "=1", "", "],[", "x\ny"], len(reals))
    table = {"real": reals, "whole": np.arange(len(reals)) + (1 << 62), "word": words}
    np.testing.assert_equal(datasets.pack_table(table).table(), table)
    write_csv(table, tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header == list(table)
    real, whole, word = zip(*rows, strict=True)
    assert [cell and float(cell).hex() for cell in real] == [
        x.hex() if np.isfinite(x) else "" for x in reals.tolist()
    ]
    assert list(map(int, whole)) == table["whole"].tolist()
    assert list(word) == [each.replace("=", "'=") for each in words.tolist()]
