"""Each built-in lattice study's depth, work and CPU time, and its modelled time on an RTX 4090.

The GPU's figures come from device_model.py. They are a model, and no measurement. With --race, it
compares two finished runs instead: a wide one on the modelled GPU, and a narrow one on two cores.
"""

import argparse
import math
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from device_model import DEVICE_CHAINS, HOST_COSTS, SAMPLED_POINTS, Modelled, like_batches, modelled

import gpu_fold
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.families.lattice.family import LATTICE
from gpu_fold.keys.fields import kind_of
from gpu_fold.runner.launches import launches, new_batch
from gpu_fold.sampling.batch import Batch
from gpu_fold.sampling.job import MonteCarloJob
from gpu_fold.study.builtin import example_names
from gpu_fold.study.document import read_document
from gpu_fold.study.point import Point
from gpu_fold.study.points import expand
from gpu_fold.tools.bench import WARM_SHARE

HOST_SHARE, SOONER = 0.1, 10
# Two runs whose estimates differ by more than so many joint errors did not find the same thing.
AGREEMENT = 4
_TWO_CORES = re.compile(r"cpu \(2 threads |2 ranks on cpu \(1 thread ")


def lattice_studies() -> list[str]:
    """They are told by their models, since building another study may download its structure.

    Searches, and studies that ask for a precision, are left out, because their work depends on
    their samples.
    """
    kinds, names = set(map(kind_of, LATTICE.models)), []
    for name in example_names():
        content = read_document(name).content
        model = content.get("model") or content["sweep"]["model"][0]
        sampler = content.get("sampler", {})
        is_fixed = "precision" not in sampler and sampler.get("kind") != "search"
        if model["kind"] in kinds and is_fixed:
            names.append(name)
    return names


def batch_seconds(batch: Batch, stretch: float) -> tuple[float, bool]:
    """The seconds of a whole batch, and whether they were scaled up from a `stretch` of seconds."""
    batch.compile()
    spent, timed, made = 0.0, 0.0, 0
    for attempts, _, elapsed in launches(batch):
        if spent >= WARM_SHARE * stretch:
            timed, made = timed + elapsed, made + attempts
        spent += elapsed
        if spent >= stretch and made and batch.step < batch.steps:
            return spent + (batch.steps - batch.step) * batch.chains * timed / made, True
    return spent, False


def cpu_seconds(points: Sequence[Point], backend: CpuBackend, stretch: float) -> tuple[float, bool]:
    """A sample is timed for all the batches of its shape, unless the `stretch` has no end."""
    total, scaled = 0.0, False
    for like in like_batches(points, backend.batch_bytes):
        if math.isinf(stretch):
            timed, times = [plan.shares for plan in like.plans], 1.0
        else:
            timed, times = [like.sample], like.scale(points, lambda p: p.chains * p.job.step_cost)
        for shares in timed:
            seconds, cut_short = batch_seconds(new_batch(points, shares, backend), stretch)
            total, scaled = total + times * seconds, scaled or cut_short or times > 1
    return total, scaled


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def print_table(rows: Iterable[Mapping[str, str]], first_width: int) -> None:
    for number, row in enumerate(rows):
        widths = [first_width, *(max(len(title), 9) for title in [*row][1:])]
        for cells in [row, row.values()] if not number else [row.values()]:
            print("  ".join(map(str.rjust, cells, widths)), flush=True)


def time_row(
    name: str, points: Sequence[Point], gpu: Modelled, backend: CpuBackend, stretch: float
) -> dict[str, str]:
    jobs = [point.job for point in points]
    cap = "<" * any(job.may_end_early for job in jobs)
    seconds, scaled = cpu_seconds(points, backend, stretch)
    return {
        "study": name,
        "depth": f"{cap}{max(job.steps for job in jobs):.1e}",
        "work": f"{cap}{sum(job.chains * job.steps for job in jobs):.1e}",
        "chains": f"{sum(job.chains for job in jobs):,}",
        "batches": f"{gpu.batches:,}",
        "CPU, s": f"{cap * scaled}{figure(seconds)}",
        "measured": "scaled" if scaled else "whole",
        "GPU model, s": f"{cap}{figure(gpu.device_seconds)}",
        "bound by": "depth" if gpu.bounds.by_depth >= gpu.bounds.by_work else "work",
    }


def host_row(name: str, gpu: Modelled) -> dict[str, str]:
    row = {"study": name}
    for kind in HOST_COSTS:
        unit = 1e6 if kind.startswith("bytes") else 1
        row[kind.replace("bytes", "MB")] = figure(gpu.counts[kind] / unit)
    share, found = gpu.host_seconds / gpu.device_seconds, gpu.bytes_measured
    return row | {"MB are": "measured" if found else "at most", "share": f"{share:.1%}"}


def survey(names: Sequence[str], threads: int, stretch: float) -> bool:
    studies = {name: expand(read_document(name)) for name in names}
    for name, points in studies.items():
        if not all(p.family is LATTICE and isinstance(p.job, MonteCarloJob) for p in points):
            raise SystemExit(f"{name}: the model covers only Monte Carlo on a lattice.")
        if any(point.is_open for point in points):
            raise SystemExit(f"{name}: the model needs the steps, and any ladder, to be given.")
    models = {name: modelled(points, math.isinf(stretch)) for name, points in studies.items()}
    backend, width = CpuBackend(threads), max(map(len, ["study", *names]))
    print(
        f"Sampling on {backend.description}, and on a MODEL of an RTX 4090, which holds "
        f"{DEVICE_CHAINS:,} chains.\nA time that is 'scaled' was measured on the start of a "
        f"batch, or on {SAMPLED_POINTS} points for all batches of one shape.\n"
        "A study with '<' may end sooner.\n"
    )
    print_table((time_row(n, studies[n], models[n], backend, stretch) for n in names), width)
    costs = (
        f"{kind} {1e-6 / cost:,.0f} MB/s"
        if kind.startswith("bytes")
        else f"{kind} {1e6 * cost:,.0f} us"
        for kind, cost in HOST_COSTS.items()
    )
    print("\nWhat the host does for that GPU, and its MODELLED share of the device's time.")
    print(f"Assumed costs: {', '.join(costs)}.\n")
    print_table((host_row(name, models[name]) for name in names), width)
    loud = [n for n, gpu in models.items() if gpu.host_seconds >= HOST_SHARE * gpu.device_seconds]
    print(f"\nTarget under {HOST_SHARE:.0%} {'MISSED by ' + ', '.join(loud) if loud else 'met'}.")
    return not loud


def times_sooner(
    wide: gpu_fold.Estimate, gpu_seconds: float, narrow: gpu_fold.Estimate, cpu_seconds: float
) -> float:
    """The narrow run's error is taken to fall as the root of its time."""
    return cpu_seconds * (narrow.error / wide.error) ** 2 / gpu_seconds


def finished(folder: Path, name: str) -> gpu_fold.Results:
    if not (results := gpu_fold.load(folder)).complete:
        raise SystemExit(f"{folder}: the run has not finished.")
    for number, point in enumerate(results.points):
        if name not in point.estimates or not point.estimates[name].error > 0:
            known = ", ".join(key for key, each in point.estimates.items() if each.error > 0)
            raise SystemExit(f"{folder}: point {number} has no {name} with an error, but: {known}.")
    return results


def race(wide_folder: Path, narrow_folder: Path, name: str) -> bool:
    """The points are paired in order. A pair with a warning, or that disagrees, misses."""
    wide, narrow = finished(wide_folder, name), finished(narrow_folder, name)
    if not _TWO_CORES.match(narrow.backend):
        raise SystemExit(f"{narrow_folder}: it ran on {narrow.backend}, and not on two cores.")
    if len(wide.points) != len(narrow.points):
        raise SystemExit("The two runs must have the same points, in the same order.")
    gpu = modelled(expand(read_document(wide.study)))
    seconds = gpu.device_seconds + gpu.host_seconds
    print(f"The wide run takes {figure(seconds)} s on a MODEL of an RTX 4090, with its host.")
    print(f"The narrow run took {figure(narrow.sampling_seconds)} s on {narrow.backend}.")
    met = []
    for number, pair in enumerate(zip(wide.points, narrow.points, strict=True)):
        ours, theirs = (point.estimates[name] for point in pair)
        ratio = times_sooner(ours, seconds, theirs, narrow.sampling_seconds)
        doubts = [f"warning {caveat.code}" for point in pair for caveat in point.warnings]
        if abs(ours.value - theirs.value) > AGREEMENT * math.hypot(ours.error, theirs.error):
            doubts.append("the values disagree")
        met.append(ratio >= SOONER and not doubts)
        print(
            f"Point {number}, {name}: {ours} wide and {theirs} narrow. By the model, the GPU "
            f"reaches the wide error {figure(ratio)} times sooner"
            f"{''.join(f'; {doubt}' for doubt in doubts)}. "
            f"Target {SOONER} {'met' if met[-1] else 'MISSED'}."
        )
    return all(met)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help="names or files [default: the built-in ones]")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=3, help="of each timed stretch")
    parser.add_argument(
        "--whole", action="store_true", help="run every batch, and measure its bytes"
    )
    parser.add_argument("--race", nargs=3, metavar=("WIDE", "NARROW", "ESTIMATE"))
    options = parser.parse_args()
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    try:
        if options.race:
            *folders, name = options.race
            raise SystemExit(not race(*map(Path, folders), name))
        stretch = math.inf if options.whole else options.seconds
        raise SystemExit(not survey(options.studies or lattice_studies(), options.threads, stretch))
    except gpu_fold.InputError as error:
        raise SystemExit(f"error: {error}") from None


if __name__ == "__main__":
    main()
