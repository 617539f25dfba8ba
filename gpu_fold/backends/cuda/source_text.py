"""The CUDA sources, as NVRTC gets them."""

import re
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).parents[2]
_INCLUDE = re.compile(r'#include "(.+)"')


def kernel_folder() -> Path:
    """The folder lies inside the package when that is installed, and beside it in a checkout."""
    installed = _PACKAGE / "kernels"
    return installed if installed.is_dir() else _PACKAGE.parent / "kernels"


def kernel_source(source: str) -> str:
    """A file of kernels/ with its headers pasted in, since CuPy's cache key covers no includes."""
    pasted: set[str] = set()

    def expand(file: str) -> list[str]:
        if file in pasted:
            return []
        pasted.add(file)
        lines = [f'#line 1 "{file}"']
        text = (kernel_folder() / file).read_text(encoding="utf-8")
        for number, line in enumerate(text.splitlines(), start=1):
            if include := _INCLUDE.fullmatch(line):
                lines += [*expand(include[1]), f'#line {number + 1} "{file}"']
            else:
                lines.append("" if line == "#pragma once" else line)
        return lines

    return "\n".join(expand(source)) + "\n"


class Variant(NamedTuple):
    """The choices that are fixed when a kernel is compiled."""

    # A packed site has 16 bits, and not 32.
    narrow_sites: bool = False
    # A chain's working arrays lie in shared memory, and not in global memory.
    shared_columns: bool = False
    # The optional terms of the energy are compiled in, and take registers.
    optional_terms: bool = False
    # Each chain has a table of the sites that it occupies, and a packed site has 64 bits.
    occupancy_table: bool = False

    @property
    def options(self) -> tuple[str, ...]:
        return (
            "--std=c++17",
            "--fmad=false",  # like the CPU, fuse a multiply and an add only where the source does
            f"-DNARROW_SITES={self.narrow_sites:d}",
            f"-DSHARED_COLUMNS={self.shared_columns:d}",
            f"-DOPTIONAL_TERMS={self.optional_terms:d}",
            f"-DOCCUPANCY_TABLE={self.occupancy_table:d}",
        )
