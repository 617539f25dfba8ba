"""From a run's results and a user's sequences to reweighted predictions."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from gpu_fold.analysis.kept_ensembles import Source, only
from gpu_fold.errors import InputError
from gpu_fold.families.backbone.conformation import BackboneConformation
from gpu_fold.families.backbone.keys.sections import parse_backbone
from gpu_fold.families.lattice.conformation import Conformation
from gpu_fold.families.lattice.model.go import NativeWalk, decorations
from gpu_fold.families.lattice.model.hp import benchmarks
from gpu_fold.families.lattice.model.walks import kept_energies, sites_of
from gpu_fold.families.lattice.samples import KeptWalks
from gpu_fold.keys.files import find_file
from gpu_fold.readers.sequence_lists import MAX_LIST_BYTES, parse_sequence_list
from gpu_fold.readers.sequences import parse_sequence
from gpu_fold.readers.text import in_file, read_text
from gpu_fold.results import PointResult, Table
from gpu_fold.runner.choose_backend import choose_arrays
from gpu_fold.samples import Kept
from gpu_fold.storage.durable import make_folder
from gpu_fold.storage.tables import write_beside_others
from gpu_fold.tools.mutations.net_search import single_mutants
from gpu_fold.tools.mutations.reweighting import Reweighter
from gpu_fold.tools.mutations.scoring import scorer_for

# These warnings doubt a quantity that was derived from the samples, and not the samples themselves.
_HARMLESS = {
    "category_uncertain",
    "few_knot_tests",
    "knots_assumed",
    "peak_at_edge",
    "q_not_resolved",
    "rival_peak",
}


def is_sound(point: PointResult) -> bool:
    return all(caveat.code in _HARMLESS for caveat in point.warnings)


def source_of(points: Sequence[PointResult], number: Any) -> Source:
    if not isinstance(number, Integral) or not 0 <= int(number) < len(points):
        raise InputError(f"there is no point {number!r}. They run from 0 to {len(points) - 1}.")
    source: Source | None = (point := points[int(number)])._source
    if point.native:
        raise InputError(f"point {number} is of a C-alpha model, which cannot be reweighted.")
    if source is None:
        raise InputError(
            f"point {number} has no kept conformations. Set sampler.keep_conformations, such as to "
            "2000, and let the run finish."
        )
    return replace(source, sound=is_sound(point))


def source_numbers(points: Sequence[PointResult], chosen: Any) -> list[Any]:
    """The numbers of the chosen points. By default they are all that have kept conformations."""
    if chosen is None:
        return [number for number, point in enumerate(points) if point._source] or [0]
    if not (numbers := list(chosen) if np.iterable(chosen) else [chosen]):
        raise InputError("give at least one source.")
    return numbers


def sources_of(points: Sequence[PointResult], chosen: Any = None) -> list[Source]:
    sources = {number: source_of(points, number) for number in source_numbers(points, chosen)}
    first, rules = next(iter(sources)), {n: scorer_for(s.kept).rules for n, s in sources.items()}
    for number, source in sources.items():
        if not source.in_equilibrium:
            raise InputError(
                f"point {number} kept the last conformations of timed runs, which are not from "
                "equilibrium and cannot be reweighted."
            )
        if rules[number] != rules[first]:
            raise InputError(
                f"points {first} and {number} differ in length, walls or strengths, so they give a "
                "sequence different energies. Choose the sources, as with --source 0."
            )
    return list(sources.values())


def _names(kept: KeptWalks) -> dict[str, str]:
    if len(kept.native_contacts):
        return decorations(
            NativeWalk("", np.zeros((len(kept.sequence), 3), np.int64), kept.native_contacts)
        )
    return {name.lower(): entry.sequence for name, entry in benchmarks().items()}


def read_sequence(kept: Kept, text: str) -> str:
    """Read a sequence, and refuse it if its letters or length do not fit these conformations."""
    letters, length = getattr(kept, "letters", "hpt"), len(kept.sequence)
    if not isinstance(kept, KeptWalks):
        sequence = text if re.fullmatch("[hpt]+", text) else parse_backbone(text)
    elif set(text) <= set(letters):
        sequence = text
    else:
        named = _names(kept) if letters == "HP" and re.search(r"\d", text) else {}
        sequence = named.get(text.strip().lower()) or parse_sequence(text, letters)
    if len(sequence) != length:
        raise InputError(
            f"it has {len(sequence):,} letters, but the kept conformations have {length}."
        )
    return sequence


def read_sequences(kept: Kept, given: Any) -> list[str]:
    """Read sequences. Each item that is `given` is a sequence, or names a file of sequences."""
    sequences, read = [], partial(read_sequence, kept)
    for each in [given] if isinstance(given, str | os.PathLike) else given:
        text = os.fspath(each) if isinstance(each, os.PathLike) else str(each)
        if path := find_file(text, Path()):
            with in_file(path):
                sequences += parse_sequence_list(read_text(path, MAX_LIST_BYTES), read)
        elif isinstance(each, os.PathLike) or re.search(r"[/\\]|\.[A-Za-z]", text):
            raise InputError(f"there is no file {text:.300}.")
        else:
            try:
                sequences.append(read(text))
            except InputError as error:
                raise InputError(f"sequence {text!r:.80}: {error}") from None
    if not sequences:
        raise InputError("give at least one sequence.")
    return sequences


def _working(point: PointResult) -> float | None:
    return point.diagnostics.get("working_temperature")


def temperatures_for(working: float | None, given: Any) -> list[float]:
    given = working if given is None else given
    if given is None:
        raise InputError("temperature: give one, since this model has no working temperature.")
    values = list(given) if np.iterable(given) else [given]
    if not values or not all(isinstance(t, Real) and 0.001 <= float(t) <= 1e6 for t in values):
        raise InputError(f"temperature: should lie from 0.001 to 1e6, not {given!r:.60}.")
    return list(map(float, values))


class Mutants:
    """A checked request for predictions. If it names no sequence, those of the sources are used."""

    def __init__(
        self,
        points: Sequence[PointResult],
        sequences: Any,
        temperature: Any,
        chosen: int | Iterable[int] | None,
        backend: str,
        threads: int | None,
    ) -> None:
        sources = sources_of(points, chosen)
        own = list(dict.fromkeys(source.kept.sequence for source in sources))
        self.sequences = own if sequences is None else read_sequences(sources[0].kept, sequences)
        self.temperatures = temperatures_for(
            _working(points[source_numbers(points, chosen)[0]]), temperature
        )
        self._reweighter = Reweighter(sources, self.temperatures, *choose_arrays(backend, threads))

    def _predicted(self, sequences: Sequence[str], labels: Table) -> Table:
        reweighter, rows = self._reweighter, len(sequences)
        kinds, columns = (
            reweighter.scorer.encoded(sequences),
            {"sequence": np.array(sequences), **labels},
        )
        tables = [
            {**columns, "temperature": np.full(rows, t), **reweighter.predict(kinds, t)}
            for t in self.temperatures
        ]
        return {name: np.stack([t[name] for t in tables], axis=1).ravel() for name in tables[0]}

    def table(self) -> Table:
        """A row for each sequence and temperature."""
        return self._predicted(self.sequences, {})

    def _single(self, purpose: str) -> tuple[str, float]:
        if len(self.sequences) > 1 or len(self.temperatures) > 1:
            raise InputError(f"{purpose} is for one sequence at one temperature. Name them.")
        return self.sequences[0], self.temperatures[0]

    def scan(self) -> Table:
        """The sequence itself, at the place 0, and then each single mutant."""
        (sequence, _), letters = self._single("a scan"), self._reweighter.scorer.letters
        (mutants,) = single_mutants(np.array([sequence], dtype=bytes), letters).astype(str)
        place, letter = np.nonzero(mutants != sequence)
        labels = {
            "place": np.append(0, place + 1),
            "letter": np.append("", np.array([*letters])[letter]),
        }
        return self._predicted([sequence, *mutants[place, letter]], labels)

    def typical(self, count: int) -> list[Conformation | BackboneConformation]:
        """Conformations drawn at random, by their weights for the one sequence and temperature."""
        (sequence, temperature), reweighter = self._single("a PDB file"), self._reweighter
        weights, found = reweighter.weights(sequence, temperature), []
        rows = np.random.default_rng(0).choice(len(weights), count, p=weights)
        for kept in reweighter.pooled.kept:
            if len(own := rows[(rows >= 0) & (rows < len(kept.step))]):
                found += [*reweighter.scorer.conformations(only(kept, own), sequence)]
            rows = rows - len(kept.step)
        return found


def _table_with_terms(point: PointResult, source: Source, temperature: Any) -> Table:
    """No scorer knows the optional terms of a lattice model, but the point itself weighs them."""
    kept: Any = source.kept
    weights = np.full(len(kept.step), 1 / len(kept.step))
    if source.in_equilibrium:
        kept, weights = point._kept.weighted(temperatures_for(_working(point), temperature)[0])
    sites = sites_of(kept.origin, kept.shape).astype(np.int64)
    labels = {"repeat": kept.repeat, "step": kept.step, "weight": weights}
    return labels | {"energy": kept_energies(kept), "coordinates": sites}


def kept_table(points: Sequence[PointResult], number: int, temperature: Any) -> Table:
    source = source_of(points, number)
    if len(getattr(source.kept, "further_energy", ())):
        return _table_with_terms(points[number], source, temperature)
    parts, weights = [source.kept], np.full(len(source.kept.step), 1 / len(source.kept.step))
    if source.in_equilibrium:
        wanted, *_ = temperatures_for(_working(points[number]), temperature)
        reweighter = Reweighter([source], [wanted])
        parts, weights = reweighter.pooled.kept, reweighter.weights(source.kept.sequence, wanted)
    scorer = scorer_for(source.kept)
    built = [each for part in parts for each in scorer.conformations(part, part.sequence)]
    return {
        **{
            name: np.concatenate([vars(part)[name] for part in parts])
            for name in ("repeat", "step")
        },
        "weight": weights,
        **{
            name: np.array([vars(each)[name] for each in built])
            for name in ("energy", "coordinates", "torsions")
            if name in vars(built[0])
        },
    }


def doubt_of(table: Table) -> str | None:
    if not len(doubts := table["doubt"][~table["reliable"]]):
        return None
    return (
        f"{len(doubts):,} of {len(table['doubt']):,} predictions are not reliable "
        f"({'; '.join(np.unique(doubts))}). Simulate those sequences or nearer ones, or raise "
        "steps and keep_conformations."
    )


def write_predictions(table: Table, folder: Path) -> list[Path]:
    """Write mutants.csv, and for a scan also a page of heat maps. Give the paths."""
    make_folder(folder)
    write_beside_others(table, csv := folder / "mutants.csv")
    if "place" not in table:
        return [csv]
    from gpu_fold.tools.mutations.pages import write_scan_report

    write_scan_report(table, page := folder / "mutants.html")
    return [csv, page]
