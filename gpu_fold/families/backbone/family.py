"""The backbone family, as the shared core sees it."""

from dataclasses import replace

from gpu_fold.families.backbone import stored
from gpu_fold.families.backbone.kernels import KERNELS
from gpu_fold.families.backbone.keys.choices import ladder_pilot
from gpu_fold.families.backbone.keys.sections import Backbone, SimulatedTempering, backbone_job
from gpu_fold.families.backbone.samplers.assemble import assemble
from gpu_fold.families.backbone.samplers.ladder import BackboneBatch
from gpu_fold.families.backbone.samples import BackboneSamples
from gpu_fold.family import Family, Method
from gpu_fold.keys.replica_exchange import ReplicaExchange

_ANALYSIS = "gpu_fold.families.backbone.analysis"
_EXCHANGE = Method(
    section=ReplicaExchange,
    accepts=(
        "steps",
        "precision",
        "temperatures",
        "moves",
        "swap_interval",
        "working_temperature",
        "keep_conformations",
        "start",
    ),
    starts=("opposite", "unfolded"),
    pilot=ladder_pilot,
    former_defaults=lambda *_: {"start": "unfolded"},
    job=backbone_job,
    batch=BackboneBatch,
    assemble=assemble,
    samples=BackboneSamples,
    analysis=f"{_ANALYSIS}.ladder:analyse",
)

BACKBONE = Family(
    models=(Backbone,),
    methods={
        "backbone-exchange": _EXCHANGE,
        "simulated-tempering": replace(_EXCHANGE, section=SimulatedTempering),
    },
    choose_sampler=lambda *_: {"kind": "replica-exchange"},
    kernels=KERNELS,
    state_columns=stored.state_columns,
    format_1=stored.FORMAT_1,
    tables=("thermodynamics", "curves", "density_of_states", "ladder", "history"),
    presentation="gpu_fold.families.backbone.report.presentation:PRESENTATION",
)
