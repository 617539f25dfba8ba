"""The CUDA sources, as NVRTC gets them."""

import re
from dataclasses import dataclass
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
_INCLUDE = re.compile(r'#include "(.+)"')


def kernel_folder() -> Path:
    """Inside the package when installed, and beside it in a checkout."""
    installed = _PACKAGE / "kernels"
    return installed if installed.is_dir() else _PACKAGE.parent / "kernels"


def kernel_source(name: str) -> str:
    """A kernel with its headers pasted in. CuPy's cache key covers this text, but no includes."""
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

    return (
        "\n".join(
            expand(
                next(kernel_folder().glob(f"*/{name}.cu")).relative_to(kernel_folder()).as_posix()
            )
        )
        + "\n"
    )


@dataclass(frozen=True)
class Variant:
    """The choices that are fixed at compile time."""

    narrow_sites: bool
    shared_columns: bool

    @property
    def options(self) -> tuple[str, ...]:
        return (
            "--std=c++17",
            "--fmad=false",  # the CPU fuses only where the source says so
            f"-DNARROW_SITES={self.narrow_sites:d}",
            f"-DSHARED_COLUMNS={self.shared_columns:d}",
        )
