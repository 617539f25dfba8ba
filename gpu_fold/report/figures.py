"""What the report's charts have in common."""

import io
import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from numpy.typing import NDArray

from gpu_fold.results import Table

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")

STYLE: dict[Any, Any] = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 4),
    "font.size": 9,
    "svg.hashsalt": "gpu_fold",
    "text.parse_math": False,  # users' text stays text
    "text.usetex": False,
}
AXES = {
    "temperature": "Temperature T (ε/k)",
    "energy": "Energy E (ε)",
    "q": "Share of native contacts Q",
    "pairs": "H-H contacts",
    "step": "Step",
    "phase": "Phase of the cycle",
    "cycle": "Cycle",
    "time": "Time (τ)",
    "rmsd": "RMSD (Å)",
    "drms": "dRMS (Å)",
    "radius_of_gyration": "Rg (Å)",
    "linking": "Linking number G",
    "bridge_distance": "Bridge distance (Å)",
    "phi": "φ (degrees)",
    "psi": "ψ (degrees)",
    "q_aa": "Q_aa",
    "q_n_nn": "Q_n-nn",
    "position": "Height, or distance from a tube's axis (Å)",
}
# Temperatures that span more than this factor get a logarithmic axis.
WIDE_RANGE = 12


def new_axes() -> Axes:
    figure = Figure(figsize=(4.4, 3.0))
    figure.subplots_adjust(left=0.16, right=0.97, bottom=0.16, top=0.93)
    return figure.add_subplot()


def rows_with(table: Table, column: str, value: Any) -> Table:
    return {name: values[table[column] == value] for name, values in table.items()}


def mesh(x: NDArray[Any], y: NDArray[Any], z: NDArray[Any], label: str, **style: Any) -> Axes:
    """Cells without a row stay blank."""
    (across, column), (up, row) = (np.unique(values, return_inverse=True) for values in (x, y))
    grid, axes = np.full((len(up), len(across)), np.nan), new_axes()
    grid[row, column] = z
    image = axes.pcolormesh(across, up, np.ma.masked_invalid(grid), rasterized=True, **style)
    axes.figure.colorbar(image, ax=axes, label=label, pad=0.02)
    return axes


def logarithmic_x(axes: Axes) -> None:
    """Matplotlib's own labels would need the mathematics that STYLE turns off."""
    lowest, highest = axes.dataLim.intervalx
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if highest < 3000 * lowest else (1,)))
    axes.xaxis.set_major_formatter(lambda x, _: re.sub(r"e\+0?", "e", f"{x:.4g}"))
    axes.xaxis.set_minor_formatter("")


def scale_temperatures(axes: Axes) -> None:
    coldest, warmest = axes.dataLim.intervalx
    if warmest > WIDE_RANGE * coldest > 0:
        logarithmic_x(axes)


def svg(axes: Axes, grid: bool = True, fitted: bool = False) -> str:
    """A `fitted` picture grows to hold its labels."""
    if grid:
        axes.grid(alpha=0.25, linewidth=0.5)
    text = io.StringIO()
    assert isinstance(axes.figure, Figure)
    unsigned = dict.fromkeys(("Date", "Creator", "Type", "Format"))
    axes.figure.savefig(
        text, format="svg", metadata=unsigned, bbox_inches="tight" if fitted else None
    )
    return text.getvalue()
