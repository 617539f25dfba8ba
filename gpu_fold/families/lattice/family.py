"""The lattice family, as the shared core sees it."""

from gpu_fold.families.lattice import stored
from gpu_fold.families.lattice.kernels import KERNELS
from gpu_fold.families.lattice.keys.choices import choose_sampler, former_defaults, ladder_pilot
from gpu_fold.families.lattice.keys.environments import Box, Surface
from gpu_fold.families.lattice.keys.kinetics import Cycle, Kinetics, PFold
from gpu_fold.families.lattice.keys.models import HP, Go, Matrix
from gpu_fold.families.lattice.keys.samplers import Exact, Population, WangLandau, exchange_job
from gpu_fold.families.lattice.keys.search import Search
from gpu_fold.families.lattice.model.terms import TERMS, term_keys
from gpu_fold.families.lattice.samplers.enumeration import batch as enumeration
from gpu_fold.families.lattice.samplers.kinetics.assemble import assemble as assemble_passages
from gpu_fold.families.lattice.samplers.kinetics.batch import KineticsBatch
from gpu_fold.families.lattice.samplers.replica_exchange.assemble import (
    assemble as assemble_ladders,
)
from gpu_fold.families.lattice.samplers.replica_exchange.batch import ExchangeBatch
from gpu_fold.families.lattice.samplers.search.assemble import assemble as assemble_searches
from gpu_fold.families.lattice.samplers.search.batch import SearchBatch
from gpu_fold.families.lattice.samplers.wang_landau import population
from gpu_fold.families.lattice.samplers.wang_landau.assemble import assemble as assemble_walkers
from gpu_fold.families.lattice.samplers.wang_landau.batch import WangLandauBatch
from gpu_fold.families.lattice.samples import (
    ExactCounts,
    ExchangeSamples,
    PassageSamples,
    PopulationSamples,
    SearchSamples,
    WangLandauSamples,
)
from gpu_fold.family import Family, Method
from gpu_fold.keys.fields import kind_of
from gpu_fold.keys.replica_exchange import ReplicaExchange
from gpu_fold.keys.walls import Slit, Sphere, Tube

_ANALYSIS = "gpu_fold.families.lattice.analysis"
_EQUILIBRIUM = (
    "temperatures",
    "working_temperature",
    "cycle_seconds",
    "keep_conformations",
    "knots",
)
_MOVING = ("steps", "precision", "start", "moves", "knot_interval", *_EQUILIBRIUM)
_WALKING = ("walkers", "windows", "merge_interval", "schedule", "flatness", "production", "levels")
_TIMED = ("temperature", "runs", "warm_up", "stop_at_energy", "keep_conformations")
_PATHS = ("conformations", "stop_at_q", "saved_trajectories", "frames")

LATTICE = Family(
    models=(Go, HP, Matrix),
    environments={
        room: ("size", "attract_h", "attract_p", *term_keys(kind_of(room)).model_fields)
        for room in (Box, Surface, Slit, Tube, Sphere)
    },
    methods={
        "replica-exchange": Method(
            section=ReplicaExchange,
            accepts=(*_MOVING, "swap_interval"),
            pilot=ladder_pilot,
            former_defaults=former_defaults,
            job=exchange_job,
            batch=ExchangeBatch,
            assemble=assemble_ladders,
            samples=ExchangeSamples,
            analysis=f"{_ANALYSIS}.replica_exchange:analyse",
        ),
        "wang-landau": Method(
            section=WangLandau,
            accepts=(*_MOVING, *_WALKING, "stop_at_energy"),
            job=WangLandau._build,
            former_defaults=former_defaults,
            batch=WangLandauBatch,
            assemble=assemble_walkers,
            samples=WangLandauSamples,
            analysis=f"{_ANALYSIS}.wang_landau:analyse",
        ),
        "population": Method(
            section=Population,
            accepts=(*_MOVING, "chains", "levels"),
            job=Population._build,
            former_defaults=former_defaults,
            batch=population.PopulationBatch,
            assemble=population.assemble,
            samples=PopulationSamples,
            analysis=f"{_ANALYSIS}.population:analyse",
        ),
        "search": Method(
            section=Search,
            accepts=("steps", "chains", "stop_at_energy"),
            goal="stop_at_energy",
            job=Search._build,
            batch=SearchBatch,
            assemble=assemble_searches,
            samples=SearchSamples,
            analysis=f"{_ANALYSIS}.search:analyse",
        ),
        "exact": Method(
            section=Exact,
            accepts=_EQUILIBRIUM,
            job=Exact._build,
            batch=enumeration.ExactBatch,
            assemble=enumeration.assemble,
            samples=ExactCounts,
            analysis=f"{_ANALYSIS}.enumeration:analyse",
        ),
        "kinetics": Method(
            section=Kinetics,
            accepts=(
                "steps",
                *_TIMED,
                *_PATHS,
                "start",
                "growth",
                "release",
                "knots",
                "knot_interval",
            ),
            job=Kinetics._build,
            batch=KineticsBatch,
            assemble=assemble_passages,
            samples=PassageSamples,
            analysis=f"{_ANALYSIS}.kinetics.passages:analyse",
        ),
        "p-fold": Method(
            section=PFold,
            accepts=("steps", "temperature", "runs", "keep_conformations", *_PATHS),
            job=PFold._build,
            batch=KineticsBatch,
            assemble=assemble_passages,
            samples=PassageSamples,
            analysis=f"{_ANALYSIS}.kinetics.p_fold:analyse",
        ),
        "cycle": Method(
            section=Cycle,
            accepts=("cycle_length", "cycles", "schedule", "cycle_seconds", *_TIMED),
            job=Cycle._build,
            batch=KineticsBatch,
            assemble=assemble_passages,
            samples=PassageSamples,
            analysis=f"{_ANALYSIS}.kinetics.cycle:analyse",
        ),
    },
    choose_sampler=choose_sampler,
    kernels=KERNELS,
    state_columns=stored.state_columns,
    format_1=stored.FORMAT_1,
    tables=(
        "thermodynamics",
        "curves",
        "density_of_states",
        "free_energy_profile",
        "ladder",
        "history",
        "transitions",
        "contact_counts",
        "joint_density",
        "phase_diagram",
        "conformations",
        "probability_map",
        "basins",
        "running_histogram",
        "autocorrelation",
        "microcanonical",
        "inflections",
        "contact_map",
        "density_profile",
        "shape",
        "phi_values",
        "wall_scan",
        *(f"{name}_scan" for name, term in TERMS.items() if term.strength_key),
        "size_scaling",
        "collapse",
        "size_exponent",
        "searches",
        "search_progress",
        "first_passage",
        "survival",
        "runs",
        "relaxation",
        "growth",
        "frames",
        "chevron",
        "p_fold",
        "transition_state",
        "cycles",
        "cycle_trace",
    ),
    across_points=f"{_ANALYSIS}.across_points:compare",
    presentation="gpu_fold.families.lattice.report.presentation:PRESENTATION",
)
