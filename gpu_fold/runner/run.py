"""A study from start to finish: in memory, or in a folder with checkpoints."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from gpu_fold.errors import InputError
from gpu_fold.results import Results
from gpu_fold.runner.batches import Share, new_shares
from gpu_fold.runner.dispatch import Dispatcher, linked
from gpu_fold.runner.launches import SavingSampler, sample_in_memory
from gpu_fold.runner.ledger import Ledger
from gpu_fold.runner.options import RunOptions
from gpu_fold.runner.outputs import Analyst, Publication, new_results
from gpu_fold.runner.preparation import Prepared, prepare
from gpu_fold.runner.progress import Progress, standing
from gpu_fold.runner.ranks import Team
from gpu_fold.storage.checkpoints import BatchFile, require_intact
from gpu_fold.storage.claim import claimed
from gpu_fold.storage.durable import make_folder, remove_drafts
from gpu_fold.storage.format import CHECKPOINTS, STRUCTURES
from gpu_fold.study.document import Document
from gpu_fold.study.points import Point, expand
from gpu_fold.study.registry import family_folders

# From this many points on, the analysis is long enough to announce.
MANY_POINTS = 20


def run_in_memory(document: Document, options: RunOptions, progress: Progress) -> Results:
    alone = Team()
    run = prepare(document, expand(document), None, options, progress, alone)
    plans = run.plan(shares := new_shares(run.points), progress)
    run.compile(plans, progress, alone)
    progress.say("Sampling.")
    dispatcher, analysed = Dispatcher(run.points, shares, plans, progress), {}
    try:
        for n, samples in sample_in_memory(
            run.points, run.backend, dispatcher, lambda: options.is_time_up(0)
        ):
            analysed[n] = run.points[n].analyse(samples)
    finally:
        progress.close()
    points = [analysed[number] for number in range(len(run.points))]
    return new_results(document, run.points, points, run.where, dispatcher.seconds)


class _Leader:
    """What only rank 0 has: the folder's claim, its ledger, the dispatcher and the results."""

    def __init__(self, run: Prepared, folder: Path, progress: Progress, stack: ExitStack) -> None:
        self._run, self._folder, self._progress, self._stack = run, folder, progress, stack
        make_folder(folder)
        make_folder(folder / CHECKPOINTS)
        self.claim = stack.enter_context(claimed(folder / CHECKPOINTS, progress.say))
        stack.callback(progress.close)
        facts = self.claim.facts
        facts |= {"name": run.document.name, "points": len(run.points), "backend": run.where}
        for name in (".", CHECKPOINTS, STRUCTURES, *family_folders()):
            remove_drafts(folder / name)
        self.ledger = ledger = Ledger(folder, run.document, run.points, progress.warn)
        ledger.take_over()
        self.plans = run.plan(shares := ledger.shares(), progress)
        self.dispatcher = Dispatcher(
            run.points, shares, self.plans, progress, facts, self._keep, run.ranks
        )
        if earlier := self.dispatcher.earlier:
            share = standing(earlier, self.dispatcher.total, 0).strip()
            progress.say(
                f"Going on from the checkpoints in {folder}, with {share} of the work done."
            )
        self._enter("starting")

    def _keep(self, file: BatchFile) -> None:
        if self.claim.holds():  # otherwise the files belong to another run, which deletes them
            self.ledger.add(file)

    def _enter(self, state: str) -> None:
        if not self.claim.holds():
            raise OSError("another run took this one for dead, and has gone on in its folder.")
        self.claim.facts["state"] = state
        self.claim.beat()

    def start_sampling(self) -> None:
        self._enter("sampling")
        if self.plans:
            self._progress.say("Sampling.")

    def start_analysis(self, whole: bool) -> list[Share]:
        self._progress.close()
        if len(self._run.points) >= MANY_POINTS:
            self._progress.say(f"Analysing {len(self._run.points):,} points.")
        self.publication = Publication(
            self._run.points, self._folder, self.claim.facts, whole, self._stack
        )
        self._enter("analysing")
        return self.ledger.shares()

    def finish(self) -> Results:
        self._enter("writing the report")
        results = self.publication.finish(self._run.document, self._run.where, self.ledger.seconds)
        self.claim.facts["state"] = "finished" if results.complete else "stopped"
        return results


@contextmanager
def _with_advice() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = (
            "Earlier checkpoints and results are intact, and the same command goes on from them."
        )
        raise OSError(f"{str(error).rstrip('.')}. {advice}") from error


def _check_shared(folder: Path) -> None:
    if not (folder / CHECKPOINTS).is_dir():
        raise InputError(f"{folder} cannot be seen here. All ranks must share the output folder.")


def run_in_folder(
    document: Document,
    points: list[Point],
    folder: Path,
    options: RunOptions,
    progress: Progress,
    team: Team,
    signals: Sequence[int],
    *,
    whole: bool,
) -> Results | None:
    """Run a study with checkpoints in `folder`. Only the leader (rank 0) gets the results.

    Unless `whole` is set, the returned results have no tables or curves.
    """
    with _with_advice(), team.guarded(), ExitStack() as stack:
        run = prepare(document, points, folder, options, progress, team)
        leader = team.lead(lambda: _Leader(run, folder, progress, stack))
        team.together(lambda: _check_shared(folder))
        names, seconds = team.broadcast(
            (leader.ledger.names, leader.ledger.seconds) if leader else None
        )
        run.compile(leader.plans if leader and not signals else [], progress, team)

        def stopping(reserve: float) -> bool:
            return (
                bool(signals) or options.is_time_up(reserve) or bool(leader and leader.claim.lost)
            )

        def sample() -> None:
            saving = folder / CHECKPOINTS, run.backend, options.checkpoint_every, seconds
            with linked(team, leader.dispatcher if leader else None) as link:
                SavingSampler(run.points, names, *saving, stopping).run(link)

        team.lead(lambda: leader.start_sampling() if leader else None)
        team.together(sample)
        shares = team.broadcast(team.lead(lambda: leader.start_analysis(whole) if leader else None))
        files = sorted({share.saved.file for share in shares if share.saved})
        team.together(lambda: require_intact(folder / CHECKPOINTS, files[team.rank :: team.size]))
        analyst = stack.enter_context(closing(Analyst(run.points, shares, folder, whole)))
        team.spread(analyst.analyse, len(run.points), leader.publication.add if leader else None)
        return team.lead(lambda: leader.finish() if leader else None)
