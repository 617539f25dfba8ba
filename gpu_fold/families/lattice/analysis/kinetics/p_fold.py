"""P_fold (Du, Pande, Grosberg, Tanaka and Shakhnovich 1998), the transition state, and its phi."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.advice import Shortfall
from gpu_fold.analysis.jackknife import leave_one_out, with_errors
from gpu_fold.analysis.survival import GROUPS, longer_for, share_interval
from gpu_fold.families.lattice.analysis.conformations import conformation_of, conformation_table
from gpu_fold.families.lattice.analysis.kinetics.passages import MAX_CENSORED, timed_result
from gpu_fold.families.lattice.model.walks import formed_contacts, shares_by_bead
from gpu_fold.families.lattice.samples import PassageSamples
from gpu_fold.results import Caveat, PointResult, Table

# The transition state has the conformations whose P_fold is within this of 1/2.
HALF_WIDTH = 0.1
# Its phi-values are supported if it has this many different ones, each with so many decided runs.
MIN_MEMBERS, MIN_RUNS = 20, 50
# Its structure files hold no more.
MAX_WRITTEN = 1000


def _phi_values(samples: PassageSamples, members: NDArray[np.bool_], runs: float) -> Table:
    """The share of each bead's native contacts that is formed. Equal conformations are one unit."""
    sites, (beads, share) = samples.given[members], shares_by_bead(samples.native_contacts)
    distinct = np.unique(sites.reshape(len(sites), -1), axis=0, return_inverse=True)[1].ravel()
    member = np.equal.outer(np.unique(distinct % GROUPS), distinct % GROUPS).astype(np.float64)
    sums, sizes = (
        member @ formed_contacts(sites, samples.native_contacts) @ share,
        member.sum(axis=1),
    )
    enough = distinct.max() + 1 >= MIN_MEMBERS and runs >= MIN_RUNS
    return {
        "temperature": np.full(len(beads), samples.temperature),
        "bead": beads + 1,
        **with_errors({"phi": leave_one_out(sums) / leave_one_out(sizes[:, None])}, sizes),
        "effective_samples": np.full(
            len(beads), len(sites) ** 2 / (np.bincount(distinct) ** 2).sum()
        ),
        "supported": np.full(len(beads), int(enough)),
    }


def _checks(samples: PassageSamples) -> Iterator[Caveat]:
    decided, runs = int(samples.arrived.sum()), len(samples.arrived)
    if samples.attempts and runs - decided > MAX_CENSORED * runs:
        yield Shortfall(
            "censored",
            f"{runs - decided:,} of {runs:,} runs neither folded nor unfolded, where "
            f"{MAX_CENSORED:.0%} may. P_fold leaves them out, and may be biased.",
            longer_for(decided, runs, (1 - MAX_CENSORED) * runs),
        )


def analyse(samples: PassageSamples, parameters: Mapping[str, Any]) -> PointResult:
    outcomes = samples.arrived, samples.arrived & (samples.last_pairs >= samples.stop_pairs[1])
    decided, folded, undecided = (
        np.bincount(samples.given_to[chosen], minlength=len(samples.given))
        for chosen in (*outcomes, ~samples.arrived)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        p_fold = folded / decided
        low, high = share_interval(p_fold, decided.astype(np.float64))
        error = np.sqrt(p_fold * (1 - p_fold) / decided)
    pairs = zip(samples.given, samples.given_energy, strict=True)
    conformations = [conformation_of(samples, sites.astype(np.int64), e) for sites, e in pairs]
    table: Table = {
        "conformation": np.arange(len(p_fold)),
        "q": formed_contacts(samples.given, samples.native_contacts).mean(axis=1),
        "p_fold": p_fold,
        "p_fold_err": error,
        "p_fold_low": low,
        "p_fold_high": high,
        "decided": decided,
        "undecided": undecided,
        **conformation_table(conformations),
    }
    members = np.abs(p_fold - 0.5) <= HALF_WIDTH + 1e-12
    tables = {"p_fold": table, "transition_state": {k: v[members] for k, v in table.items()}}
    if members.any():
        tables["phi_values"] = _phi_values(samples, members, decided[members].min())
    result = timed_result(samples, parameters, {}, tables, [*_checks(samples)])
    written = [conformations[n] for n in np.flatnonzero(members)[:MAX_WRITTEN]]
    facts = {"folded_runs": int(folded.sum()), "transition_states": int(members.sum())}
    return replace(
        result,
        diagnostics={**result.diagnostics, **facts},
        _structures={**result._structures, **({"transition-state": written} if written else {})},
    )
