"""The lattice kernels, and how each is launched on a CPU and on a GPU."""

from itertools import product
from pkgutil import resolve_name

import numpy as np

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.launch import CpuLaunch
from gpu_fold.backends.cuda.launch import WARP_THREADS, Blocks, GpuLaunch, thread_per_chain
from gpu_fold.backends.cuda.source_text import Variant
from gpu_fold.backends.kernel import Kernel
from gpu_fold.backends.layout import MAX_RUNGS
from gpu_fold.families.lattice.arguments import (
    ChainArguments,
    Closure,
    DesignabilityArguments,
    EnumerationArguments,
    ExchangeArguments,
    KineticsArguments,
    KnotArguments,
    PopulationArguments,
    SearchArguments,
    WangLandauArguments,
)
from gpu_fold.families.lattice.layout import (
    COUNTS,
    FIRST_TERM,
    MAX_SEQUENCE_ROWS,
    MERGE,
    REVIEW,
    REVIEW_ROUNDS,
    STACK_FIELDS,
    WALK,
    search_words,
    workspace_words,
)

# The memory that all the GPU threads which test for knots may take together.
SCRATCH_BYTES = 256 << 20

_TWINS, _SELF_TESTS = "gpu_fold.families.lattice.twins", "gpu_fold.families.lattice.self_tests"
_TABLE_VARIANTS = [Variant(optional_terms=terms, occupancy_table=True) for terms in (True, False)]
_EVERY_VARIANT = [*(Variant(*each) for each in product((True, False), repeat=3)), *_TABLE_VARIANTS]


def _for_moves(
    gpu: GpuLaunch, arguments: ChainArguments, together: int
) -> tuple[Variant, Blocks, Array]:
    """The variant and the blocks of a kernel that moves chains, and its `workspace`.

    In lockstep, a chain's sites and its trial sites lie in shared memory if they fit there.
    """
    site, terms = arguments.chains.site, bool(arguments.models.counts > FIRST_TERM)
    if site.dtype == np.int64:
        workspace = gpu.empty((workspace_words(site.shape[0]), site.shape[1]), site.dtype)
        variant = Variant(optional_terms=terms, occupancy_table=True)
        return variant, thread_per_chain(site.shape[1], together), workspace
    blocks = thread_per_chain(site.shape[1], together, 2 * site.shape[0] * site.dtype.itemsize)
    variant = Variant(site.dtype == np.int16, blocks.shared_bytes > 0, terms)
    return variant, blocks, gpu.empty(1 if variant.shared_columns else site.shape, site.dtype)


def _compiled(first_term: int, counts: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The optional terms that a twin is to be compiled with, as twins/model.py takes them."""
    return (0,) * int(first_term), (0,) * int(counts)


def _move_on_cpu(cpu: CpuLaunch, arguments: ChainArguments, together: int) -> None:
    """Each thread takes whole groups of chains, such as ladders, that must stay `together`."""
    compiled = _compiled(arguments.models.first_term, arguments.models.counts)
    site, words = arguments.chains.site, 0
    if site.dtype == np.int64:
        with_table = resolve_name(f"{_TWINS}.engine:with_table")
        cpu, words = (
            cpu._replace(twin=with_table(cpu.twin), width=1),
            workspace_words(site.shape[0]),
        )
    cpu.run_ladders(
        site.shape[1], together, cpu.width, lambda: (compiled, np.empty(words, np.int64))
    )


def _knot_scratch(gpu: GpuLaunch, wanted: int, closure: Closure) -> tuple[int, Array]:
    """How many of the `wanted` threads have room to test for knots, and their scratch memory."""
    words = int(closure.scratch_words)
    threads = max(min(int(wanted), SCRATCH_BYTES // (8 * words)), 1)
    return threads, gpu.empty((threads, words), np.int64)


def _exchange_on_cpu(cpu: CpuLaunch, arguments: ExchangeArguments) -> None:
    _move_on_cpu(cpu, arguments, arguments.ladders.rungs)


def _exchange_on_gpu(gpu: GpuLaunch, arguments: ExchangeArguments) -> None:
    gpu.queue(*_for_moves(gpu, arguments, arguments.ladders.rungs))


REPLICA_EXCHANGE = Kernel(
    source="lattice/replica_exchange.cu",
    twin=f"{_TWINS}.replica_exchange:replica_exchange",
    arguments=ExchangeArguments,
    on_cpu=_exchange_on_cpu,
    on_gpu=_exchange_on_gpu,
    variants=_EVERY_VARIANT,
    self_tests=f"{_SELF_TESTS}:replica_exchange",
)


def _wang_landau_on_cpu(cpu: CpuLaunch, arguments: WangLandauArguments) -> None:
    _move_on_cpu(cpu, arguments, arguments.walkers.walkers)


def _wang_landau_on_gpu(gpu: GpuLaunch, arguments: WangLandauArguments) -> None:
    """All rounds are one launch, unless walkers in different blocks must wait for each other."""
    walkers, estimates, schedule = arguments.walkers, arguments.estimates, arguments.schedule
    # A population's chains never wait, so its blocks need not hold whole repeats.
    in_blocks = walkers.walkers <= MAX_RUNGS and not estimates.ages
    together = walkers.walkers if in_blocks else WARP_THREADS
    variant, blocks, trial = _for_moves(gpu, arguments, together)
    if in_blocks or not (estimates.learning or walkers.windows > 1):
        gpu.queue(variant, blocks, trial, np.int32(WALK | MERGE | REVIEW))
        return
    gpu.compiled(variant)  # a launch without rounds is how a batch has its kernel compiled
    for step in range(schedule.first_step, schedule.stop_step, interval := int(schedule.interval)):
        due = estimates.learning and (step // interval + 1) % REVIEW_ROUNDS == 0
        steps = {"first_step": np.int64(step), "stop_step": np.int64(step + interval)}
        for part in (WALK, MERGE, REVIEW) if due else (WALK, MERGE):
            gpu.queue(variant, blocks, trial, np.int32(part), **steps)


WANG_LANDAU = Kernel(
    source="lattice/wang_landau.cu",
    twin=f"{_TWINS}.wang_landau:wang_landau",
    arguments=WangLandauArguments,
    on_cpu=_wang_landau_on_cpu,
    on_gpu=_wang_landau_on_gpu,
    variants=_EVERY_VARIANT,
    self_tests=f"{_SELF_TESTS}:wang_landau",
)


def _population_on_cpu(cpu: CpuLaunch, arguments: PopulationArguments) -> None:
    cpu.run_ladders(arguments.populations.repeats, 1, cpu.width)


def _population_on_gpu(gpu: GpuLaunch, arguments: PopulationArguments) -> None:
    repeats = arguments.populations.repeats
    gpu.queue(Variant(), thread_per_chain(repeats), repeats)


POPULATION = Kernel(
    source="lattice/population.cu",
    twin=f"{_TWINS}.population:population",
    arguments=PopulationArguments,
    on_cpu=_population_on_cpu,
    on_gpu=_population_on_gpu,
    self_tests=f"{_SELF_TESTS}:population",
)


def _kinetics_on_cpu(cpu: CpuLaunch, arguments: KineticsArguments) -> None:
    _move_on_cpu(cpu, arguments, 1)


def _kinetics_on_gpu(gpu: GpuLaunch, arguments: KineticsArguments) -> None:
    gpu.queue(*_for_moves(gpu, arguments, WARP_THREADS))


KINETICS = Kernel(
    source="lattice/kinetics.cu",
    twin=f"{_TWINS}.kinetics:kinetics",
    arguments=KineticsArguments,
    on_cpu=_kinetics_on_cpu,
    on_gpu=_kinetics_on_gpu,
    variants=_EVERY_VARIANT,
    self_tests=f"{_SELF_TESTS}:kinetics",
)


def _search_on_cpu(cpu: CpuLaunch, arguments: SearchArguments) -> None:
    models, words = arguments.models, search_words(int(arguments.models.most_beads))
    compiled = _compiled(FIRST_TERM, COUNTS if models.counts > FIRST_TERM else FIRST_TERM)
    chains = ((index,) for index in range(arguments.chains.chains))
    cpu.run(chains, lambda: (compiled, np.empty(words, np.int64)))


def _search_on_gpu(gpu: GpuLaunch, arguments: SearchArguments) -> None:
    models, chains = arguments.models, int(arguments.chains.chains)
    workspace = gpu.empty((search_words(int(models.most_beads)), chains), np.int64)
    variant = Variant(optional_terms=bool(models.counts > FIRST_TERM), occupancy_table=True)
    gpu.queue(variant, thread_per_chain(chains), workspace)


SEARCH = Kernel(
    source="lattice/search.cu",
    twin=f"{_TWINS}.search:search",
    arguments=SearchArguments,
    on_cpu=_search_on_cpu,
    on_gpu=_search_on_gpu,
    variants=_TABLE_VARIANTS,
    self_tests=f"{_SELF_TESTS}:search",
)


def _enumeration_on_cpu(cpu: CpuLaunch, arguments: EnumerationArguments) -> None:
    """Each part of the histograms is one piece, with its own stack and its own room for knots."""
    stack, words = (arguments.tree.beads, STACK_FIELDS), arguments.closure.scratch_words
    parts, compiled = range(arguments.census.parts), _compiled(FIRST_TERM, arguments.tree.counts)
    cpu.run(
        (compiled, np.empty(stack, np.int32), np.empty(words, np.int64), part) for part in parts
    )


def _enumeration_on_gpu(gpu: GpuLaunch, arguments: EnumerationArguments) -> None:
    """A thread follows one branch, and a launch has at most one branch for each worker."""
    start, end = int(arguments.census.first_branch), int(arguments.census.stop_branch)
    wanted = min(arguments.census.workers, end - start)
    threads, scratch = _knot_scratch(gpu, wanted, arguments.closure)
    stacks = gpu.empty((STACK_FIELDS, int(arguments.tree.beads), threads), np.int32)
    gpu.compiled(Variant())  # a launch without branches is how a batch has its kernel compiled
    for first in range(start, end, threads):
        stop = min(first + threads, end)
        branches = {"first_branch": np.int32(first), "stop_branch": np.int32(stop)}
        gpu.queue(Variant(), thread_per_chain(stop - first), stacks, scratch, **branches)


ENUMERATION = Kernel(
    source="lattice/enumeration.cu",
    twin=f"{_TWINS}.enumeration:enumeration",
    arguments=EnumerationArguments,
    on_cpu=_enumeration_on_cpu,
    on_gpu=_enumeration_on_gpu,
    self_tests=f"{_SELF_TESTS}:enumeration",
)


def _knots_on_cpu(cpu: CpuLaunch, arguments: KnotArguments) -> None:
    testers = min(cpu.threads, -(-int(arguments.chains.chains) // cpu.width))
    words = arguments.closure.scratch_words
    cpu.run((np.empty(words, np.int64), tester, testers) for tester in range(testers))


def _knots_on_gpu(gpu: GpuLaunch, arguments: KnotArguments) -> None:
    """If there is room for fewer threads than chains, each thread tests several."""
    testers, scratch = _knot_scratch(gpu, arguments.chains.chains, arguments.closure)
    sites = arguments.chains.site.dtype
    variant = Variant(narrow_sites=sites == np.int16, occupancy_table=sites == np.int64)
    gpu.queue(variant, thread_per_chain(testers), scratch, np.int32(testers))


KNOTS = Kernel(
    source="lattice/knots.cu",
    twin=f"{_TWINS}.knots:knots",
    arguments=KnotArguments,
    on_cpu=_knots_on_cpu,
    on_gpu=_knots_on_gpu,
    variants=(Variant(narrow_sites=True), Variant(), Variant(occupancy_table=True)),
    self_tests=REPLICA_EXCHANGE.self_tests,  # those ladders test their chains for knots
)


def _designability_on_cpu(cpu: CpuLaunch, arguments: DesignabilityArguments) -> None:
    rows = ((row,) for row in range(arguments.grounds.rows))
    cpu.run(rows, lambda: (np.empty(MAX_SEQUENCE_ROWS, np.int16),))


def _designability_on_gpu(gpu: GpuLaunch, arguments: DesignabilityArguments) -> None:
    sequences = arguments.grounds.rows * arguments.grounds.columns
    gpu.queue(Variant(), thread_per_chain(sequences), sequences)


DESIGNABILITY = Kernel(
    source="lattice/designability.cu",
    twin=f"{_TWINS}.designability:designability",
    arguments=DesignabilityArguments,
    on_cpu=_designability_on_cpu,
    on_gpu=_designability_on_gpu,
    self_tests=f"{_SELF_TESTS}:designability",
)

KERNELS = (
    REPLICA_EXCHANGE,
    WANG_LANDAU,
    POPULATION,
    KINETICS,
    SEARCH,
    ENUMERATION,
    KNOTS,
    DESIGNABILITY,
)
