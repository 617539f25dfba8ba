"""What is reported of neutral nets: their figures, where they touch, and how their checks went."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_fold.results import Caveat, NeutralNets, Table
from gpu_fold.tools.mutations.net_request import LARGEST_NET, NetRequest
from gpu_fold.tools.mutations.net_search import Net, composition, neighbours_in, prototype

MIN_CONFIRMED = 0.9
# Advice at most doubles the rounds, or adds so many.
MORE_ROUNDS = 3


def _joined(tables: Sequence[Table]) -> Table:
    columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    return {name: v.astype(str) if v.dtype.kind == "S" else v for name, v in columns.items()}


def _numbered(tables: Sequence[Table]) -> Table:
    return _joined([{"net": np.full(len(t["sequence"]), n), **t} for n, t in enumerate(tables)])


def _checked(net: Net, direct: Table) -> Table:
    rows = np.searchsorted(net.members["sequence"], direct["sequence"])
    return {
        "sequence": direct["sequence"],
        "predicted": net.members["value"][rows],
        "predicted_err": net.members["error"][rows],
        "simulated": direct["value"],
        "simulated_err": direct["error"],
        "converged": direct["supported"],
        "confirmed": net.criterion.margin(direct["value"]) > 0,
    }


def _touching(nets: Sequence[Net], letters: str) -> Table:
    """Pairs of members that are one mutation apart. The first table only gives the columns."""
    tables = []
    for a, b in [(0, 0), *itertools.combinations(range(len(nets)), 2)]:
        own, other = nets[a].members, nets[b].members
        rows, partners = neighbours_in(
            own["sequence"][: None if b else 0], other["sequence"], letters
        )
        both = (
            own["reliable"][rows] & other["reliable"][np.searchsorted(other["sequence"], partners)]
        )
        first = {"net": np.full(len(rows), a), "sequence": own["sequence"][rows]}
        tables.append(
            {
                **first,
                "other_net": np.full(len(rows), b),
                "other_sequence": partners,
                "reliable": both,
            }
        )
    return _joined(tables)


def _figures(net: Net, checked: Table, letters: str) -> dict[str, Any]:
    members, criterion = net.members, net.criterion
    counts, size = composition(members["sequence"], letters), len(members["sequence"])
    return {
        "start": criterion.start,
        "observable": criterion.observable,
        "threshold": criterion.threshold,
        "criterion": str(criterion),
        "size": size,
        "reliable": int(members["reliable"].sum()),
        "open": len(net.open["sequence"]),
        "borderline": net.borderline,
        "complete": not (len(net.open["sequence"]) or net.borderline or net.truncated),
        "prototype": prototype(net),
        "prototype_neighbours": int(members["neighbours"].max(initial=0)),
        "composition": {letter: float(own.mean()) for letter, own in counts.items() if size},
        "checked": len(checked["confirmed"]),
        "confirmed": int(checked["confirmed"].sum()),
    }


def _doubts(net: Net, checked: Table, request: NetRequest) -> Iterator[Caveat]:
    name, confirmed, wish = f"Net {net.criterion}:", checked["confirmed"], request.wish
    if unknown := len(net.open["sequence"]):
        # Each simulation decides at least itself, and usually its neighbours too.
        more = min(math.ceil(unknown / wish.batch), max(wish.rounds, MORE_ROUNDS))
        cause = f"its size is not known, with {unknown:,} undecided in it or beside it."
        yield Caveat("net_open", f"{name} {cause} Try --rounds {wish.rounds + more}.")
    elif not len(net.members["sequence"]):
        own = net.criterion
        looser = (math.floor if own.at_least else math.ceil)(100 * net.start_value) / 100
        cure = f"Try another start, or --net '{own.start}:{replace(own, threshold=looser)}'."
        yield Caveat("net_empty", f"{name} its start has only {net.start_value:.4g}. {cure}")
    deeper = f" Try {request.deeper}." * bool(request.deeper)
    if net.borderline:
        cause = "for lying too near the threshold or not having converged."
        yield Caveat(
            "net_borderline",
            f"{name} simulation left {net.borderline:,} undecided, {cause}{deeper}",
        )
    if net.truncated:
        cause = f"the search ended at its limit of {wish.max_size:,} sequences."
        larger = min(10 * wish.max_size, LARGEST_NET)
        cure = f"Try --max-size {larger}." if larger > wish.max_size else "Tighten the threshold."
        yield Caveat("net_truncated", f"{name} {cause} {cure}")
    if len(confirmed) and confirmed.mean() < MIN_CONFIRMED:
        yield Caveat(
            "net_not_confirmed",
            f"{name} simulation confirmed only {confirmed.sum()} of {len(confirmed)} reliable "
            f"members, where {MIN_CONFIRMED:.0%} are needed.{deeper}",
        )


def summarise(
    request: NetRequest,
    sources: int,
    nets: Sequence[Net],
    direct: Sequence[Table],
    letters: str,
) -> NeutralNets:
    checks = list(map(_checked, nets, direct))
    members = _numbered([net.members for net in nets])
    members["value_err"] = members.pop("error")
    order = (
        "net",
        "sequence",
        "value",
        "value_err",
        "effective_samples",
        "reliable",
        "simulated",
        "neighbours",
    )
    return NeutralNets(
        name=request.document.name,
        temperature=request.temperature,
        sources=sources,
        nets=[_figures(net, own, letters) for net, own in zip(nets, checks, strict=True)],
        warnings=[
            each for pair in zip(nets, checks, strict=True) for each in _doubts(*pair, request)
        ],
        members={column: members[column] for column in order},
        touching=_touching(nets, letters),
        checks=_numbered(checks),
    )
