"""Mapping neutral nets: search, simulate where support runs out, search again, and check."""

import hashlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpu_fold.errors import InputError, StoppedEarlyError
from gpu_fold.results import NeutralNets, PointResult, Results, Table
from gpu_fold.runner.choose_backend import choose_arrays
from gpu_fold.runner.options import RunOptions
from gpu_fold.runner.progress import Progress
from gpu_fold.runner.ranks import Team
from gpu_fold.runner.run import run_in_folder, run_in_memory
from gpu_fold.storage.durable import make_folder, write_lines
from gpu_fold.storage.format import CHECKPOINTS, STORE
from gpu_fold.study.document import Document
from gpu_fold.study.points import expand
from gpu_fold.tools.mutations.listings import write_nets
from gpu_fold.tools.mutations.net_request import SEQUENCE_KEY, NetRequest
from gpu_fold.tools.mutations.net_search import Criterion, Net, Sequences, most_helpful, search
from gpu_fold.tools.mutations.net_summary import summarise
from gpu_fold.tools.mutations.predict import is_sound, read_sequences, sources_of
from gpu_fold.tools.mutations.reweighting import Reweighter
from gpu_fold.tools.mutations.scoring import scorer_for


def _direct(points: Sequence[PointResult], observable: str, temperature: float) -> Table:
    tables = [point._thermodynamics(np.array([temperature], float)) for point in points]
    value, error = (
        np.array([t[name][0] for t in tables]) for name in (observable, f"{observable}_err")
    )
    return {"value": value, "error": error, "supported": np.array([*map(is_sound, points)], bool)}


@dataclass(frozen=True)
class Simulator:
    """Runs a study with other sequences. Under MPI, only rank 0 gets the resulting points."""

    document: Document
    folder: Path | None
    options: RunOptions
    progress: Progress
    team: Team
    signals: Sequence[int]

    def run(self, name: str, sequences: Sequence[str] = ()) -> list[PointResult]:
        content = dict(self.document.content)
        if sequences:
            content["sweep"] = {SEQUENCE_KEY: list(sequences)}
        if sequences and str(content["model"]["kind"]).strip().lower() != "matrix":
            # With this key, H and P would be read as histidine and proline.
            content["model"] = {k: v for k, v in content["model"].items() if k != "hydrophobic"}
        document = replace(self.document, name=f"{self.document.name}, {name}", content=content)
        results: Results | None
        if self.folder is None:
            results = run_in_memory(document, self.options, self.progress)
        else:
            points, shared = (
                self.team.together(lambda: expand(document)),
                (self.options, self.progress, self.team, self.signals),
            )
            results = run_in_folder(document, points, self.folder / name, *shared, whole=True)
        if not self.team.broadcast(bool(results and results.complete and not self.signals)):
            raise StoppedEarlyError
        return list(results.points) if results else []


class _Mapper:
    """Holds all simulated points so far, and the nets that they give. Only rank 0 has one."""

    def __init__(
        self, request: NetRequest, points: list[PointResult], simulator: Simulator
    ) -> None:
        self._wish, self._criteria, self._seed = request.wish, request.criteria, request.seed
        self._temperature, self._points, self._simulator = request.temperature, points, simulator
        self._request, self._sources = request, sources_of(points)
        self._scorer, self._nets = scorer_for(self._sources[0].kept), list[Net]()

    def add(self, points: list[PointResult]) -> None:
        self._points, self._nets = self._points + points, []
        self._sources += sources_of(points)

    def nets(self) -> list[Net]:
        if not self._nets:
            options, say = self._simulator.options, self._simulator.progress.say
            say(f"Searching from {len(self._sources):,} simulated sequences.")
            arrays = choose_arrays(options.backend, options.threads or self._simulator.team.cores)
            self._reweighter = Reweighter(self._sources, [self._temperature], *arrays)
            self._nets = [self._search(criterion, self._reweighter) for criterion in self._criteria]
            for net in self._nets:
                reliable, unknown = net.members["reliable"], len(net.open["sequence"])
                counts = f"{len(reliable):,} members, {reliable.sum():,} reliable, {unknown:,} open"
                say(f"Net {net.criterion}: {counts}.")
        return self._nets

    def _search(self, criterion: Criterion, reweighter: Reweighter) -> Net:
        name, temperature = criterion.observable, self._temperature
        points = [point for point in self._points if point._source]
        known, first = np.unique(np.array([p._source.kept.sequence for p in points], bytes), True)
        direct = _direct([points[number] for number in first], name, temperature)
        columns = {
            "value": name,
            "error": f"{name}_err",
            "supported": "reliable",
            "effective_samples": "effective_samples",
        }

        def judge(sequences: Sequences) -> Table:
            if self._simulator.signals or self._simulator.options.is_time_up(0):
                raise StoppedEarlyError
            place = np.searchsorted(known, sequences) % len(known)
            simulated, kinds = known[place] == sequences, self._scorer.encoded(sequences)
            table = {key: np.full(len(kinds), np.nan) for key in columns}
            table["supported"] = np.zeros(len(kinds), dtype=bool)
            if (hopeful := simulated | reweighter.might_support(kinds)).any():
                found = reweighter.predict(kinds[hopeful], temperature)
                for key, column in columns.items():
                    table[key][hopeful] = found[column]
            for key, values in direct.items():
                table[key][simulated] = values[place[simulated]]
            return {**table, "simulated": simulated}

        return search(criterion, judge, self._scorer.letters, self._wish.max_size)

    def to_simulate(self, number: int) -> list[str]:
        """The sequences of a round. They are saved first, so that a resumed run has the same."""
        folder = self._simulator.folder
        if folder and (saved := folder / f"round-{number}.txt").exists():
            return read_sequences(self._sources[0].kept, saved)
        if number > self._wish.rounds:
            return []
        random, batch = np.random.default_rng([self._seed, number]), self._wish.batch
        wanted = [
            most_helpful(net, self._reweighter, self._temperature, batch, random)
            for net in self.nets()
        ]
        in_turn = itertools.chain.from_iterable(itertools.zip_longest(*wanted))
        chosen = list(dict.fromkeys(filter(None, in_turn)))[:batch]
        if folder and chosen:
            write_lines(chosen, saved)
        return chosen

    def to_check(self) -> list[list[str]]:
        """For each net, a random choice of its reliable members that were never simulated."""
        drawn = []
        for number, net in enumerate(self.nets()):
            members = net.members["sequence"][net.members["reliable"] & ~net.members["simulated"]]
            order = np.random.default_rng([self._seed, 0, number]).permutation(len(members))
            drawn.append(members[order[: self._wish.check]].astype(str).tolist())
        return drawn

    def finish(self, drawn: list[list[str]], checked: dict[str, PointResult]) -> NeutralNets:
        checks = [
            {
                "sequence": np.array(own, dtype=f"S{self._scorer.length}"),
                **_direct(
                    [checked[each] for each in own], net.criterion.observable, self._temperature
                ),
            }
            for net, own in zip(self.nets(), drawn, strict=True)
        ]
        sources, letters = len(self._sources), self._scorer.letters
        found = summarise(self._request, sources, self.nets(), checks, letters)
        if folder := self._simulator.folder:
            from gpu_fold.tools.mutations.pages import write_net_report

            write_nets(found, folder)
            write_net_report(found, folder / "report.html")
        return found


def _check_output(folder: Path | None) -> None:
    if folder is None:
        return
    if (folder / STORE).exists() or (folder / CHECKPOINTS).exists():
        raise InputError(f"{folder} holds a run, whose report a net would replace. Choose another.")
    make_folder(folder)


def map_nets(request: NetRequest, simulator: Simulator) -> NeutralNets:
    """Map the nets. Under MPI every rank simulates, and rank 0 searches."""
    team, say = simulator.team, simulator.progress.say

    def led(work: Any) -> Any:
        def attempt() -> list[Any]:
            try:
                return [work()]
            except StoppedEarlyError:
                return []

        if not (outcome := team.broadcast(team.lead(attempt))):
            raise StoppedEarlyError
        return outcome[0]

    team.lead(lambda: _check_output(simulator.folder))
    points = list(request.results.points) if request.results else simulator.run("start")
    mapper: Any = team.lead(lambda: _Mapper(request, points, simulator))
    for number in itertools.count(1):
        if not (chosen := led(lambda n=number: mapper.to_simulate(n))):
            break
        say(f"Round {number}: simulating {len(chosen):,} sequences.")
        points = simulator.run(f"round-{number}", chosen)
        team.lead(lambda: mapper.add(points))  # noqa: B023
    drawn, points = led(lambda: mapper.to_check()), []
    if sample := list(dict.fromkeys(itertools.chain(*drawn))):
        say(f"Checking {len(sample):,} members by simulation.")
        digest = hashlib.sha256(" ".join(sample).encode()).hexdigest()[:8]
        points = simulator.run(f"check-{digest}", sample)
    found: NeutralNets = led(lambda: mapper.finish(drawn, dict(zip(sample, points, strict=True))))
    return found
