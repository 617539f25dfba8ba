"""The tables that the commands `topology`, `design` and `bench` print."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from gpu_fold.results import Estimate

_CLOSURES = {
    "centre": "Each end is closed away from the centre of mass.",
    "random": "The knot is the commonest under random closures.",
}
SHOWN_SHARES = 3


def _aligned(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    cells = [list(rows[0]), *([str(cell) for cell in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for line in cells:
        yield "   ".join(map(str.ljust, line, widths)).rstrip()


def _pair(values: Sequence[Any] | None, between: str) -> str:
    return between.join(map(str, values)) if values else "none"


def topology_lines(topology: Mapping[str, Any]) -> Iterator[str]:
    rows = [
        {
            "chain": chain["chain"] or "(blank)",
            "residues": chain["residues"],
            "knot": chain["knot"],
            "core": _pair(chain["core_labels"], " to "),
            "depth": _pair(chain["depth"], " and "),
            "breaks": len(chain["breaks"]),
            "random closures": ", ".join(
                f"{name} {share:.0%}" for name, share in [*chain["shares"].items()][:SHOWN_SHARES]
            ),
        }
        for chain in topology["chains"]
    ]
    yield from _aligned(rows)
    yield _CLOSURES[topology["chains"][0]["closure"]]


def _folding(candidate: Mapping[str, Any]) -> dict[str, str]:
    if "folded" not in candidate:
        return {}
    time = (candidate[name] or float("nan") for name in ("folding_time", "folding_time_err"))
    return {"folded": f"{candidate['folded']:.0%}", "folding time": str(Estimate(*time))}


def design_lines(design: Mapping[str, Any]) -> Iterator[str]:
    rows = [
        {
            "steps": candidate["steps"],
            "core": _pair(candidate["core"], " to "),
            "share": f"{candidate['share']:.0%}",
            "box": candidate["box"],
            "ctc01 beads": candidate["core_beads"],
            **_folding(candidate),
        }
        for candidate in design["candidates"]
    ]
    yield from _aligned(rows) if rows else ()


def rate_lines(rows: Iterable[Mapping[str, float]]) -> Iterator[str]:
    """A line for each row as soon as it is measured. The first column counts something."""
    for number, row in enumerate(rows):
        (count, *values), widths = row.values(), [max(len(title), 7) for title in row]
        if not number:
            yield "   ".join(map(str.rjust, row, widths))
        cells = (f"{value:,.0f}" if value >= 100 else f"{value:.3g}" for value in values)
        yield "   ".join(map(str.rjust, (f"{count:,}", *cells), widths))
