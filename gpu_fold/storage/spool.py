"""Tables that wait on disk until they are written, so that a long sweep need not hold them."""

import pickle
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from gpu_fold.results import Table
from gpu_fold.storage.datasets import Packed
from gpu_fold.storage.durable import naming_failures


class _SpooledTables(Mapping[str, Table]):
    def __init__(self, file: IO[bytes], places: Mapping[str, int]) -> None:
        self._file, self._places = file, places

    def __getitem__(self, name: str) -> Table:
        self._file.seek(self._places[name])
        table: Table | Packed = pickle.load(self._file)
        return table.table() if isinstance(table, Packed) else table

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)


class Spool:
    def __init__(self, folder: Path, file: IO[bytes]) -> None:
        self._folder, self._file, self._end = folder, file, 0
        self._last: tuple[object, Mapping[str, Table]] = {}, {}

    def keep(self, tables: Mapping[str, Table | Packed]) -> Mapping[str, Table]:
        if not tables:
            return {}
        if tables is not self._last[0]:  # points without samples share their tables
            self._last = tables, self._written(tables)
        return self._last[1]

    def _written(self, tables: Mapping[str, Table | Packed]) -> Mapping[str, Table]:
        places = {}
        with naming_failures(f"the tables in {self._folder}"):
            self._file.seek(self._end)
            for name, table in tables.items():
                places[name] = self._end
                self._end += self._file.write(pickle.dumps(table, protocol=5))
            self._file.flush()
        return _SpooledTables(self._file, places)


@contextmanager
def spooling(folder: Path) -> Iterator[Spool]:
    """Yield a spool in an unnamed file in `folder`.

    The system's temporary folder is not used, since it is often small or held in memory.
    """
    with naming_failures(f"in {folder}"):
        file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
    try:
        yield Spool(folder, file)
    finally:
        with suppress(OSError):  # closing tries a failed write again
            file.close()
