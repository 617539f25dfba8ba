"""A sequence for a target fold: first by its Z-score, then by its P(native), and then verified.

The second stage samples the present sequence, and reweights its conformations to every swap of two
letters (Seno, Vendruscolo, Maritan and Banavar 1996). So it sees the true rivals of the native,
which the Z-score does not.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.keys.models import DESIGN, HP, Dimension, Matrix, Native
from gpu_fold.families.lattice.model.z_score import design_by_z_score, even_composition, z_score
from gpu_fold.keys.fields import KeyedError, Section, Text, Whole, at_key
from gpu_fold.readers.sequences import parse_sequence
from gpu_fold.results import Estimate, PointResult
from gpu_fold.runner.options import RunOptions
from gpu_fold.runner.progress import Progress
from gpu_fold.runner.run import run_in_memory
from gpu_fold.study.document import read_document
from gpu_fold.tools.mutations.reweighting import MIN_EFFECTIVE, Reweighter

# The attempts of each repeat of a run, for each squared bead, and the conformations that it keeps.
STEPS_PER_SQUARE, KEPT = 50_000, 4000
# A round makes at most this many swaps, since reweighting does not reach much further.
MAX_SWAPS = 3
# A swap must promise to raise P(native) from 1/2 by this much.
LEAST_GAIN = 0.02
# The ladder that verifies runs from COLD times T_1/2 to WARM times the higher of that and T_m. It
# stops when T_1/2 has this error, and has at most LONGER times the attempts of the other runs.
COLD, WARM, RUNGS, PRECISION, LONGER = 0.6, 1.8, 12, "1%", 16
# A sequence is verified if its native is this likely at some supported temperature.
FOLDED = 0.9
# No longer chain would be sampled in a reasonable time.
MAX_BEADS = 100


class Target(Section):
    native: Native
    matrix: Text
    composition: str | None
    dimension: Dimension
    rounds: Whole = Field(ge=0, le=100)
    steps: Whole | None = Field(ge=10_000, le=10**13)
    seed: Whole = Field(ge=0, le=10**9)


@dataclass(frozen=True)
class _Designer:
    target: Target
    model: Any
    options: RunOptions

    def sample(self, sequence: str, run: int, **sampler: Any) -> PointResult:
        model = self.model.model_copy(update={"sequence": sequence})
        study = {"seed": 1000 * self.target.seed + run, "model": model, "sampler": sampler}
        return run_in_memory(read_document(study), self.options, Progress()).points[0]

    def steps(self, sequence: str) -> int:
        return self.target.steps or STEPS_PER_SQUARE * len(sequence) ** 2

    def explore(self, sequence: str, run: int) -> PointResult:
        keys = {"steps": self.steps(sequence), "keep_conformations": KEPT, "knots": False}
        return self.sample(sequence, run, kind="wang-landau", **keys)

    def verify(self, sequence: str, explored: PointResult) -> PointResult:
        """By another sampler, whose chains all start unfolded and must find the target."""
        cold = _aim(explored)
        warm = np.fmax(cold, explored.melting_temperature.value)
        ladder = np.geomspace(COLD * cold, WARM * warm, RUNGS)
        return self.sample(
            sequence,
            self.target.rounds + 1,
            kind="replica-exchange",
            start="unfolded",
            temperatures=sorted({max(float(f"{each:.3g}"), 0.001) for each in ladder}),
            steps=LONGER * self.steps(sequence) // RUNGS,
            precision={"half_native_temperature": PRECISION},
            knots=False,
        )


def _aim(point: PointResult) -> float:
    """T_1/2, or if the native never has half the weight, the temperature at which it has most."""
    half, curves = point.estimates["half_native_temperature"].value, point.tables["curves"]
    if math.isfinite(half):
        return half
    melting = np.nan_to_num(point.melting_temperature.value)
    return float(
        max(curves["temperature"][np.nan_to_num(curves["p_native"]).argmax()], melting / 2)
    )


def _merit(point: PointResult, temperature: float) -> float:
    return float(np.nan_to_num(point._thermodynamics(np.array([temperature]))["p_native"][0]))


def _swapped(sequence: str) -> list[str]:
    pairs = itertools.combinations(range(len(sequence)), 2)
    return [
        sequence[:i] + sequence[j] + sequence[i + 1 : j] + sequence[i] + sequence[j + 1 :]
        for i, j in pairs
        if sequence[i] != sequence[j]
    ]


def _improved(sequence: str, point: PointResult, threads: int) -> str:
    """The sequence after the swaps that raise its reweighted P(native) most."""
    if point._source is None:
        return sequence
    reweighter = Reweighter([point._source], [temperature := _aim(point)], threads=threads)
    for _ in range(MAX_SWAPS):
        options = [sequence, *_swapped(sequence)]
        table = reweighter.predict(reweighter.scorer.encoded(options), temperature)
        share = np.nan_to_num(table["p_native"])
        gain = (share - share[0]) * (table["effective_samples"] >= MIN_EFFECTIVE / 10)
        if gain.max() <= 2 * LEAST_GAIN * min(share[0], 1 - share[0]):
            break
        sequence = options[gain.argmax()]
    return sequence


def _with_error(name: str, estimate: Estimate) -> dict[str, float | None]:
    values = (float(each) if math.isfinite(each) else None for each in estimate)
    return dict(zip((name, f"{name}_err"), values, strict=True))


def _verdict(point: PointResult) -> dict[str, Any]:
    table = point.tables["thermodynamics"]
    best = int((np.nan_to_num(table["p_native"]) * table["supported"]).argmax())
    share, warnings = Estimate(table["p_native"][best], table["p_native_err"][best]), []
    if not (share.value > FOLDED and table["supported"][best]):
        warnings.append(
            f"From unfolded starts P(native) reaches only {share}, where {FOLDED} is wanted. Try "
            "another seed, composition or matrix, or more steps."
        )
    if point.warnings:
        codes = ", ".join(dict.fromkeys(caveat.code for caveat in point.warnings))
        warnings.append(f"The run that verifies has failed some checks ({codes}). Raise steps.")
    names = "half_native_temperature", "melting_temperature", "energy_gap"
    return {
        "verified": not warnings,
        "temperature": float(table["temperature"][best]),
        **_with_error("native_probability", share),
        **{k: v for name in names for k, v in _with_error(name, point.estimates[name]).items()},
        "lowest_energy": point.lowest_energy,
        "warnings": warnings,
    }


def design_for(target: Target, options: RunOptions, progress: Progress) -> dict[str, Any]:
    keys = {"sequence": DESIGN, "native": target.native, "dimension": target.dimension}
    model = HP(**keys) if target.matrix.lower() == "hp" else Matrix(matrix=target.matrix, **keys)
    native, alphabet = model._native(Path()), model._alphabet(Path())
    assert native
    if native.beads > MAX_BEADS:
        raise KeyedError("native", f"it has {native.beads:,} beads, and the limit is {MAX_BEADS}.")
    letters = even_composition(alphabet.letters, native.beads)
    with at_key("composition"):
        if target.composition is not None:
            letters = parse_sequence(target.composition, alphabet.letters)
        if len(letters) != native.beads:
            raise InputError(f"it has {len(letters)} letters, but the native has {native.beads}.")
    if isinstance(model, Matrix) and (matrix := model._matrix(Path())).amino_acids:
        # This says that a sequence of H and P alone has histidine and proline.
        model = model.model_copy(update={"hydrophobic": model._hydrophobic(matrix)})
    fold, designer = native.steps, _Designer(target, model, options)
    progress.say("Lowering the Z-score (a first run also compiles).")
    sequence = first = design_by_z_score(fold, alphabet, letters, target.seed)
    point = designer.explore(sequence, 0)
    for number in range(1, target.rounds + 1):
        progress.say(f"{sequence} has T_1/2 = {point.estimates['half_native_temperature']}.")
        if (candidate := _improved(sequence, point, options.threads or 1)) == sequence:
            break
        tried, aim = designer.explore(candidate, number), _aim(point)
        if _merit(tried, aim) <= _merit(point, aim):
            break
        sequence, point = candidate, tried
    progress.say(f"Verifying {sequence}.")
    return {
        "sequence": sequence,
        "native": fold,
        "matrix": target.matrix,
        "z_score": z_score(fold, alphabet, sequence),
        "sequence_by_z_score": first,
        **_verdict(designer.verify(sequence, point)),
    }


def sequence_lines(found: dict[str, Any]) -> Iterator[str]:
    def shown(name: str) -> Estimate:
        return Estimate(*np.array([found[name], found[f"{name}_err"]], dtype=np.float64))

    yield f"Sequence   {found['sequence']}"
    yield f"Native     {found['native']}"
    yield f"Z-score    {found['z_score']:.3g}"
    yield f"T_1/2      {shown('half_native_temperature')}"
    yield f"T_m        {shown('melting_temperature')}"
    yield f"Gap        {shown('energy_gap')}"
    yield f"P(native)  {shown('native_probability')} at T = {found['temperature']:g}"
    yield f"Verified   {'yes' if found['verified'] else 'no'}"
