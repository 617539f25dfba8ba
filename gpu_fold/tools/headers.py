"""`make headers`: write the CUDA headers that are generated from Python, if they have changed."""

from pathlib import Path

from gpu_fold.backends.cuda.headers import generated_headers
from gpu_fold.backends.cuda.source_text import kernel_folder
from gpu_fold.study.registry import FAMILIES


def stale_headers(folder: Path) -> dict[Path, str]:
    """The headers in a folder of kernels that are missing or out of date, with their right text."""
    headers = generated_headers([kernel for family in FAMILIES for kernel in family.kernels])
    return {
        folder / name: text
        for name, text in headers.items()
        if not (folder / name).exists() or (folder / name).read_text(encoding="utf-8") != text
    }


def write_headers(folder: Path) -> None:
    for path, text in stale_headers(folder).items():
        path.write_text(text, encoding="ascii", newline="\n")
        print(f"Wrote {path}")


if __name__ == "__main__":
    write_headers(kernel_folder())
