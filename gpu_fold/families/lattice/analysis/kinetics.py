"""The analysis of first passages to the folded state, and to a knot."""

from collections.abc import Iterator, Mapping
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
from gpu_fold.families.lattice.samples import PassageSamples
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
        warnings=caveats,
        diagnostics={
            "runs": len(samples.time),
            "folded_runs": int(samples.arrived.sum()),
            "acceptance_kink_jump": samples.accepted / (samples.attempts or np.nan),
        },
        tables=tables,
        _source=samples.kept and Source(samples.kept),
        best_conformations=[],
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
                f"More steps would not help, since {ended:,} folded first. If you need only the "
                f"folding time, try {setting('sampler.knots', False)}."
            )
            yield Caveat("censored", f"{message} {futile}")
        else:
            factor = longer_for(arrived, runs, (1 - MAX_CENSORED) * runs)
            yield Shortfall("censored", message, factor)


def analyse(samples: PassageSamples, parameters: Mapping[str, Any]) -> PointResult:
    events = {"folding": Passages(samples.time, samples.arrived)}
    if samples.knot_interval:
        events["knotting"] = Passages(samples.knot_time, samples.knotted)
    steps = np.unique(np.linspace(0, samples.time.max(initial=0), CURVE_POINTS).astype(np.int64))
    survival: Table = {"step": steps}
    runs: Table = {"run": np.arange(len(samples.time))}
    estimates, caveats = dict[str, Estimate](), list[Caveat]()
    for (event, passages), state in zip(events.items(), ("folded", "knotted"), strict=False):
        share, error, low, high = passages.surviving(steps).values()
        name = f"never_{state}"
        survival |= {name: share, f"{name}_err": error, f"{name}_low": low, f"{name}_high": high}
        runs |= {f"{event}_time": passages.time, state: passages.arrived.astype(np.int64)}
        estimates |= {f"{event}_time": passages.mean, f"{event}_rate": _rate(passages.mean)}
        caveats += _checks(samples, event, passages)
    rows = [{"event": event, **_summary(passages)} for event, passages in events.items()]
    summary = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    tables = {"first_passage": summary, "survival": survival, "runs": runs}
    return timed_result(samples, parameters, estimates, tables, caveats)
