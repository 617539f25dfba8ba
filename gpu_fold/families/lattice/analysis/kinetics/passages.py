"""The analysis of first passages to the folded or the unfolded state and to a knot, and Q(t)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.advice import (
    LEAST_FACTOR,
    MARGIN,
    MAX_FACTOR,
    Shortfall,
    rounded_up,
    setting,
)
from gpu_fold.analysis.kept_ensembles import Source
from gpu_fold.analysis.survival import (
    CURVE_POINTS,
    MIN_PASSAGES,
    MIN_TESTS,
    Passages,
    cure_for_few,
    longer_for,
)
from gpu_fold.families.lattice.analysis.conformations import conformation_of
from gpu_fold.families.lattice.analysis.slow_variables import LONG_CHAIN
from gpu_fold.families.lattice.conformation import Conformation
from gpu_fold.families.lattice.model.geometry import MIN_BEADS
from gpu_fold.families.lattice.model.walks import formed_contacts
from gpu_fold.families.lattice.samples import OUT_OF_REACH, PassageSamples
from gpu_fold.results import Caveat, Estimate, PointResult, Table, no_equilibrium

# If a larger fraction of the runs is censored, the mean time depends noticeably on the assumed
# exponential tail.
MAX_CENSORED = 0.02


def check_count(
    samples: PassageSamples, event: str, arrived: NDArray[np.bool_]
) -> Iterator[Caveat]:
    passages, runs = int(arrived.sum()), len(arrived)
    if passages >= MIN_PASSAGES or not samples.attempts:
        return
    message = (
        f"Only {passages:,} of {runs:,} runs ended in {event}, where {MIN_PASSAGES} are needed, so "
        "its rate is rough or missing."
    )
    cut_off, pools = int((~arrived & ~samples.arrived).sum()), len(samples.stage_samples)
    if isinstance(cure := cure_for_few(passages, cut_off, pools, runs), str):
        yield Caveat("few_passages", f"{message} {cure}")
    elif samples.cycle_length:
        factor = min(max(MARGIN * cure, LEAST_FACTOR), MAX_FACTOR)
        cycles = rounded_up(factor * samples.steps_wanted / samples.cycle_length)
        yield Caveat("few_passages", f"{message} Try {setting('sampler.cycles', cycles)}.")
    else:
        yield Shortfall("few_passages", message, cure)


def _films(samples: PassageSamples) -> dict[str, list[Conformation]]:
    films = defaultdict(list)
    frames = zip(samples.frame_run, samples.frame_sites, samples.frame_energy, strict=True)
    for run, sites, energy in frames:
        films[f"trajectory-{run}"].append(conformation_of(samples, sites.astype(np.int64), energy))
    return dict(films)


def _frame_table(samples: PassageSamples) -> Table:
    runs, native = samples.frame_run, samples.native_contacts
    return {
        "run": runs,
        "frame": np.arange(len(runs)) - runs.searchsorted(runs),
        "step": samples.frame_time,
        "energy": samples.frame_energy,
        **({"q": formed_contacts(samples.frame_sites, native).mean(axis=1)} if len(native) else {}),
    }


def _relaxation_tables(samples: PassageSamples) -> Iterator[tuple[str, Table]]:
    """The mean contacts against time, and against the length of a growing chain."""
    (runs, first, second), time = samples.reading_sums.T.astype(np.float64), samples.reading_time
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = first / runs
        table = {
            "pairs": mean,
            "pairs_err": np.sqrt((second / runs - mean**2).clip(0) / (runs - 1)),
        }
    if samples.contacts:
        table |= {"q": mean / samples.contacts, "q_err": table["pairs_err"] / samples.contacts}
    if samples.grown and len(time):
        growing = {name: values[time <= 0] for name, values in table.items()}
        yield "growth", {"beads": MIN_BEADS + np.arange(len(growing["pairs"])), **growing}
    if (time >= 0).any():
        shown = (time >= 0) & (time <= 2 * max(samples.time.max(), 1))
        yield (
            "relaxation",
            {name: values[shown] for name, values in {"step": time, **table}.items()},
        )


def _check_warm_up(samples: PassageSamples) -> Iterator[Caveat]:
    """The default warm-up has a cap, which is too short for a long chain to relax."""
    beads = len(samples.sequence)
    if beads >= LONG_CHAIN and not samples.grown and 0 < samples.warm_up < beads**3:
        yield Caveat(
            "short_warm_up",
            f"A chain of {beads:,} beads remembers its extended start for about {beads**3:.2g} "
            f"steps, and the warm-up had {samples.warm_up:.2g}, so the times depend on that start. "
            f"Try {setting('sampler.warm_up', rounded_up(beads**3))}, in a new folder.",
        )


def timed_result(
    samples: PassageSamples,
    parameters: Mapping[str, Any],
    estimates: Mapping[str, Estimate],
    tables: Mapping[str, Table],
    caveats: list[Caveat],
) -> PointResult:
    if not samples.complete:
        message = "Stopped early. The runs that were still going count as censored."
        caveats = [Caveat("incomplete", message), *caveats]
    if len(samples.frame_run):
        tables = {**tables, "frames": _frame_table(samples)}
    return PointResult(
        parameters=parameters,
        complete=samples.complete,
        attempts=samples.attempts,
        estimates={
            "melting_temperature": Estimate(),
            "folding_temperature": Estimate(),
            **estimates,
        },
        lowest_energy=np.nan,
        warnings=[*caveats, *_check_warm_up(samples)],
        diagnostics={
            "runs": len(samples.time),
            "folded_runs": int(samples.arrived.sum()),
            "acceptance_kink_jump": samples.accepted / (samples.attempts or np.nan),
        },
        tables=tables,
        _source=samples.kept and Source(samples.kept),
        best_conformations=[],
        _structures=_films(samples),
        _thermodynamics=no_equilibrium,
        _profile=no_equilibrium,
    )


def _rate(time: Estimate) -> Estimate:
    return Estimate(1 / time.value, time.error / time.value**2) if time.value else Estimate()


def _summary(passages: Passages) -> dict[str, Any]:
    (low, high), rate = passages.interval, _rate(passages.mean)
    return {
        "passages": int(passages.arrived.sum()),
        "censored": int((~passages.arrived).sum()),
        "mean_time": passages.mean.value,
        "mean_time_err": passages.mean.error,
        "mean_time_low": low,
        "mean_time_high": high,
        "median_time": passages.median,
        "rate": rate.value,
        "rate_err": rate.error,
        "rate_low": 1 / high,
        "rate_high": 1 / low,
    }


def _checks(samples: PassageSamples, event: str, passages: Passages) -> Iterator[Caveat]:
    arrived, runs = int(passages.arrived.sum()), len(passages.time)
    yield from check_count(samples, event, passages.arrived)
    tests = passages.time.sum() / max(runs * samples.knot_interval, 1)
    if event == "knotting" and samples.attempts and tests < MIN_TESTS:
        # More frequent tests find knots sooner, which leaves less time for them.
        interval = rounded_up(max(samples.knot_interval * tests / (4 * MIN_TESTS), 1))
        yield Caveat(
            "few_knot_tests",
            f"A run was tested for a knot only {tests:.1f} times on average, where {MIN_TESTS} are "
            f"needed, so knotting times are too long. Try "
            f"{setting('sampler.knot_interval', interval)}.",
        )
    if arrived and runs - arrived > MAX_CENSORED * runs:
        message = (
            f"{runs - arrived:,} of {runs:,} runs ended before {event}, where {MAX_CENSORED:.0%} "
            f"may, so the mean {event} time assumes that they would go on at the last rate seen. "
            "The survival curve does not."
        )
        if (ended := int((samples.arrived & ~passages.arrived).sum())) > MAX_CENSORED * runs:
            futile = (
                f"More steps would not help, since {ended:,} stopped first. If you need no "
                f"knotting time, try {setting('sampler.knots', False)}."
            )
            yield Caveat("censored", f"{message} {futile}")
        else:
            factor = longer_for(arrived, runs, (1 - MAX_CENSORED) * runs)
            yield Shortfall("censored", message, factor)


def _event(samples: PassageSamples) -> str | None:
    """What the runs wait for, if anything."""
    lower, upper = samples.stop_pairs if len(samples.stop_pairs) else (-1, 0)
    if lower >= 0:
        return "unfolding"
    return None if upper == OUT_OF_REACH else "folding"


def analyse(samples: PassageSamples, parameters: Mapping[str, Any]) -> PointResult:
    events = {own: Passages(samples.time, samples.arrived)} if (own := _event(samples)) else {}
    if samples.knot_interval:
        events["knotting"] = Passages(samples.knot_time, samples.knotted)
    steps = np.unique(np.linspace(0, samples.time.max(initial=0), CURVE_POINTS).astype(np.int64))
    survival: Table = {"step": steps}
    runs: Table = {"run": np.arange(len(samples.time))}
    estimates, caveats = dict[str, Estimate](), list[Caveat]()
    for event, passages in events.items():
        state = event.removesuffix("ing") + "ed"
        share, error, low, high = passages.surviving(steps).values()
        name = f"never_{state}"
        survival |= {name: share, f"{name}_err": error, f"{name}_low": low, f"{name}_high": high}
        runs |= {f"{event}_time": passages.time, state: passages.arrived.astype(np.int64)}
        estimates |= {f"{event}_time": passages.mean, f"{event}_rate": _rate(passages.mean)}
        caveats += _checks(samples, event, passages)
    rows = [{"event": event, **_summary(passages)} for event, passages in events.items()]
    tables = dict(_relaxation_tables(samples))
    if rows:
        summary = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        tables = {"first_passage": summary, "survival": survival, "runs": runs, **tables}
    result = timed_result(samples, parameters, estimates, tables, caveats)
    facts = {**result.diagnostics, "event": own, "temperature": samples.temperature}
    if own == "unfolding":
        facts["unfolded_runs"] = facts.pop("folded_runs")
    return replace(result, diagnostics=facts)
