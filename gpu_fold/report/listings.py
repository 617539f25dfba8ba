"""The tables that the commands other than `run` print."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from gpu_fold.report.overview import show
from gpu_fold.results import Estimate, NeutralNets, Table

_CLOSURES = {
    "centre": "Each end is closed away from the centre of mass.",
    "random": "The knot is the commonest under random closures.",
}
SHOWN_SHARES = 3
SHORT_NAMES = {
    "energy": "E",
    "heat_capacity": "C_V",
    "end_to_end_distance": "Ree",
    "radius_of_gyration": "Rg",
}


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
    loops = [
        {
            "chain": chain["chain"] or "(blank)",
            "disulfide loop": _pair(lasso["loop_labels"], " to "),
            "lasso": lasso["class"],
            "pierced after": _pair(lasso["piercing_labels"], ", "),
        }
        for chain in topology["chains"]
        for lasso in chain["lassos"]
    ]
    yield from ("", *_aligned(loops)) if loops else ()


def contact_lines(found: Mapping[str, Any]) -> Iterator[str]:
    pairs = zip(found["labels"], found["distances"], strict=True)
    rows = [{"residue": a, "with": b, "C-alpha distance (Å)": f"{d:.3f}"} for (a, b), d in pairs]
    yield from _aligned(rows) if rows else ()
    yield "Chain {chain!r} has {count:,} contacts among {residues:,} residues.".format(**found)


def theory_rows(table: Table, most: int) -> list[dict[str, str]]:
    given = {"radius": "radius (Å)", "fraction": "fraction", "attraction": "attraction (kT)"}
    found = {
        "ddF": "ddF (kT)",
        "ddF_repulsive": "repulsive",
        "ddF_attractive": "attractive",
        "sign_change": "sign changes at (kT)",
    }
    return [
        {title: show(table[name][row].item()) for name, title in given.items()}
        | {
            title: f"{table[name][row]:z.3f}".replace("nan", "none")
            for name, title in found.items()
        }
        for row in range(min(len(table["ddF"]), most))
    ]


def theory_closing(table: Table) -> str:
    pairs, models = zip(table["kappa"], table["kappa_err"], strict=True), table["models"][0]
    kappa = " or ".join(dict.fromkeys(str(Estimate(*pair)) for pair in pairs))
    return f"From {models:,} structure{'s' * int(models > 1)}, with kappa = {kappa} Å."


def theory_lines(table: Table, most: int) -> Iterator[str]:
    yield from _aligned(theory_rows(table, most))
    if len(table["ddF"]) == 1 and table["radius_complex"][0] > 0:
        radii = (table[f"radius_{name}"][0] for name in ("first", "second", "complex"))
        yield "The effective radii are {:.2f} and {:.2f} Å, and {:.2f} together.".format(*radii)
    yield theory_closing(table)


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


def prediction_lines(table: Table) -> Iterator[str]:
    rows = [
        {
            "sequence": sequence,
            "T": f"{table['temperature'][row]:g}",
            **{
                SHORT_NAMES.get(name, name): Estimate(table[name][row], table[f"{name}_err"][row])
                for name in table
                if f"{name}_err" in table
            },
            "effective samples": f"{table['effective_samples'][row]:,.0f}",
            "reliable": "yes" if table["reliable"][row] else f"NO: {table['doubt'][row]}",
        }
        for row, sequence in enumerate(table["sequence"])
    ]
    return _aligned(rows)


def net_rows(found: NeutralNets) -> list[dict[str, str]]:
    return [
        {
            "net": net["criterion"],
            "start": net["start"],
            "members": f"{net['size']:,}{'' if net['complete'] else ' so far'}",
            "reliable": f"{net['reliable']:,}",
            "open": f"{net['open']:,}",
            "prototype": net["prototype"] or "none",
            "its neighbours": str(net["prototype_neighbours"]),
            "mean composition": ", ".join(f"{c} {n:.1f}" for c, n in net["composition"].items()),
            "confirmed": f"{net['confirmed']} of {net['checked']}"
            if net["checked"]
            else "not checked",
        }
        for net in found.nets
    ]


def net_lines(found: NeutralNets) -> Iterator[str]:
    rows = net_rows(found)
    yield from _aligned(
        [
            {"net": name, **{f"{row['net']}{' ' * n}": row[name] for n, row in enumerate(rows)}}
            for name in [*rows[0]][1:]
        ]
    )
    if len(rows) > 1:
        reliable = found.touching["reliable"]
        yield f"Touching pairs: {len(reliable):,}, of which {reliable.sum():,} are reliable."
    yield from (f"Warning: {caveat.message}" for caveat in found.warnings)
