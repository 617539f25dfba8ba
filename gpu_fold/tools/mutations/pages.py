"""The pages of a scan of single mutants, and of neutral nets."""

from collections.abc import Iterator
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.colors import CenteredNorm

from gpu_fold.report.figures import COLOURS, STYLE, new_axes, svg
from gpu_fold.report.templates import template
from gpu_fold.results import Estimate, NeutralNets, Table
from gpu_fold.storage.durable import replacing
from gpu_fold.tools.mutations.listings import net_rows

MAX_NAMED_PLACES, MAX_PAIRS = 40, 50
_TEMPLATES = "gpu_fold.tools.mutations"


def _title(observable: str) -> str:
    return observable.replace("_", " ")


def _heat_map(scan: Table, name: str) -> str:
    """The change of an observable by each single mutation. Unreliable cells are crossed."""
    sequence, place, reliable = scan["sequence"][0], scan["place"][1:] - 1, scan["reliable"][1:]
    letters, row = np.unique(scan["letter"][1:], return_inverse=True)
    change = np.zeros((len(letters), len(sequence)))
    change[row, place] = np.where(reliable, scan[name][1:] - scan[name][0], np.nan)
    axes = new_axes()
    axes.figure.set_size_inches(4.4, 1.5 + 0.13 * len(letters))  # type: ignore[union-attr]
    colours = mpl.colormaps["RdBu_r"].with_extremes(bad="#cccccc")
    scale = CenteredNorm(halfrange=float(np.nanmax(np.abs(change), initial=0)) or 1)
    image = axes.imshow(change, colours, scale, aspect="auto", interpolation="none")
    axes.plot(place[~reliable], row[~reliable], "x", color="#555", markersize=3)
    own = [(n, int(np.searchsorted(letters, c))) for n, c in enumerate(sequence) if c in letters]
    axes.plot(*zip(*own, strict=True), "o", color="black", markersize=2)
    if len(sequence) <= MAX_NAMED_PLACES:
        axes.set_xticks(
            range(len(sequence)), [f"{c}\n{n + 1}" for n, c in enumerate(sequence)], fontsize=6
        )
    else:
        axes.xaxis.set_major_formatter(lambda x, _: f"{x + 1:g}")
    axes.set_yticks(range(len(letters)), letters, fontsize=7)
    axes.set(xlabel="Place", ylabel="New letter")
    axes.figure.colorbar(image, label="Change")
    return svg(axes, grid=False, fitted=True)


def write_scan_report(scan: Table, path: Path) -> None:
    names = [name for name in scan if f"{name}_err" in scan]
    with mpl.rc_context(STYLE):
        maps = [
            (
                f"{_title(name)}: {Estimate(scan[name][0], scan[f'{name}_err'][0])}",
                _heat_map(scan, name),
            )
            for name in names
        ]
    doubts = zip(
        *np.unique(scan["doubt"][1:][~scan["reliable"][1:]], return_counts=True), strict=True
    )
    page = template("scan.html", _TEMPLATES).render(scan=scan, maps=maps, doubts=list(doubts))
    with replacing(path) as file:
        file.write(page)


def _composition(found: NeutralNets, letter: str) -> str:
    axes = new_axes()
    for (number, net), colour in zip(enumerate(found.nets), COLOURS, strict=False):
        if len(own := found.members["sequence"][found.members["net"] == number]):
            shares = np.bincount(np.char.count(own, letter)) / len(own)
            axes.plot(shares, "o-", color=colour, markersize=3, label=net["criterion"])
    axes.set(xlabel=f"Number of {letter}", ylabel="Share of the members")
    axes.locator_params(axis="x", integer=True)
    axes.legend(fontsize=7, frameon=False)
    return svg(axes)


def _checks(found: NeutralNets, number: int) -> str:
    own, net, axes = found.checks["net"] == number, found.nets[number], new_axes()
    x, y, dx, dy = (
        found.checks[n][own] for n in ("predicted", "simulated", "predicted_err", "simulated_err")
    )
    axes.errorbar(
        x, y, dy, dx, "o", color=COLOURS[number % len(COLOURS)], markersize=3, linewidth=0.7
    )
    axes.axline((net["threshold"],) * 2, slope=1, color="#777", linewidth=0.7)
    axes.axhline(net["threshold"], color="black", linestyle=":", linewidth=1)
    axes.set(
        xlabel=f"Predicted {_title(net['observable'])}", ylabel="Simulated; dotted, the threshold"
    )
    return svg(axes)


def _net_charts(found: NeutralNets) -> Iterator[tuple[str, str]]:
    for number, net in enumerate(found.nets):
        if net["checked"]:
            yield f"Checks of {net['criterion']}", _checks(found, number)
    for letter in dict.fromkeys(letter for net in found.nets for letter in net["composition"]):
        yield f"Composition: {letter}", _composition(found, letter)


def write_net_report(found: NeutralNets, path: Path) -> None:
    with mpl.rc_context(STYLE):
        charts = list(_net_charts(found))
    order = np.argsort(~found.touching["reliable"], kind="stable")[:MAX_PAIRS]
    pairs = [{name: values[row] for name, values in found.touching.items()} for row in order]
    page = template("nets.html", _TEMPLATES).render(
        found=found, rows=net_rows(found), charts=charts, pairs=pairs
    )
    with replacing(path) as file:
        file.write(page)


def nets_html(found: NeutralNets) -> str:
    return template("net_table.html", _TEMPLATES).render(found=found, rows=net_rows(found))
