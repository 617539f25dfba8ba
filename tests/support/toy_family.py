"""The smallest family of models: a bead on a spring, which NumPy moves by the Metropolis rule.

docs/develop/extending.md explains its parts. The exact answer is <x^2> = T / stiffness.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from gpu_fold.family import Family, Method
from gpu_fold.keys.fields import Number, Section, Whole
from gpu_fold.report.presentation import Chart, Presentation, Quantity, Trend
from gpu_fold.results import Caveat, Estimate, PointResult, no_equilibrium
from gpu_fold.samples import Columns, Samples
from gpu_fold.sampling.job import RandomJob
from gpu_fold.sampling.state import by_pool, steps_made

POWERS = {"position": 1, "squared_position": 2}
# A sum that is not listed among the `observables` would count from zero in runs that lack it.
SUMS = Columns(tuple(POWERS), observables=POWERS)


class Spring(Section):
    kind: Literal["spring"] = "spring"
    stiffness: Number = Field(default=1, gt=0)

    def _system(self, environment, folder):
        return self.stiffness


class Metropolis(Section):
    kind: Literal["metropolis"] = "metropolis"
    steps: Whole = Field(ge=1)
    temperature: Number = Field(default=1, gt=0)


@dataclass(frozen=True, eq=False, kw_only=True)
class SpringJob(RandomJob):
    stiffness: float
    temperature: float

    chains_per_repeat = 1
    conformation_bytes = 8
    description = "Metropolis"
    kernel_key = None
    step_cost = 1000

    @property
    def identity(self):
        return f"spring {self.stiffness!r}"

    @property
    def stream_name(self):
        return f"metropolis {self.temperature!r}"

    @property
    def settings(self):
        return super().settings | {"temperature": self.temperature}

    @property
    def lockstep_key(self):
        return self.steps

    def device_bytes(self, repeats):
        return 32 * repeats


def spring_job(sampler, stiffness, seed, repeats, folder):
    run = {"steps": sampler.steps, "repeats": repeats, "seed": seed, "interval": 1}
    return SpringJob(stiffness=stiffness, temperature=sampler.temperature, **run)


class SpringBatch:
    def __init__(self, pools, backend, states):
        self._pools, self.chains = pools, sum(pool.chains for pool in pools)
        self.steps, self.step = pools[0].job.steps, int(states[0]["step"]) if states else 0
        self._states = states or [
            {"x": np.zeros(pool.chains), "sums": np.zeros((pool.chains, len(POWERS)))}
            for pool in pools
        ]

    def compile(self):
        """NumPy has no kernel to compile."""

    def advance(self, stop):
        for pool, state in zip(self._pools, self._states, strict=True):
            width = np.sqrt(pool.job.temperature / pool.job.stiffness)
            x, sums = state["x"], state["sums"]
            # A step takes two numbers of its repeat's stream, wherever a launch may end.
            streams = [np.random.PCG64(pool.job.seeds(repeat)) for repeat in pool.repeats]
            draws = [
                np.random.Generator(each.advance(2 * self.step)).random((stop - self.step, 2))
                for each in streams
            ]
            for jump, chance in np.transpose(draws, (1, 2, 0)):
                trial = x + 6 * width * (jump - 0.5)
                x[:] = np.where(chance < np.exp((x**2 - trial**2) / (2 * width**2)), trial, x)
                sums += x[:, None] ** [*POWERS.values()]
        self.step = stop

    def states(self):
        step = np.array(self.step)
        return [{"step": step, "x": s["x"].copy(), "sums": s["sums"].copy()} for s in self._states]


@dataclass(frozen=True)
class SpringSamples(Samples):
    columns: ClassVar = {"sums": SUMS}

    sums: np.ndarray  # [repeat, observable]
    steps: np.ndarray  # [repeat]
    attempts: int
    complete: bool


def assemble(job, parts):
    states = [state for pool in by_pool(parts).values() for _, state in pool]
    sums = np.concatenate([np.empty((0, len(POWERS))), *(state["sums"] for state in states)])
    steps = np.array([state["step"] for state in states for _ in state["x"]], dtype=np.int64)
    attempts = steps_made(parts)
    return SpringSamples(sums, steps, attempts, attempts == job.steps * job.repeats)


def mean_of(values):
    if len(values) < 2:
        return Estimate(*values)
    return Estimate(values.mean(), values.std(ddof=1) / np.sqrt(len(values)))


def analyse(samples, parameters):
    means = dict(zip(POWERS, (samples.sums / samples.steps[:, None]).T, strict=True))
    stopped = Caveat("incomplete", f"Stopped early, after {samples.attempts:,} attempts.")
    return PointResult(
        parameters=parameters,
        complete=samples.complete,
        attempts=samples.attempts,
        estimates={name: mean_of(values) for name, values in means.items()},
        lowest_energy=np.nan,
        warnings=[] if samples.complete else [stopped],
        diagnostics={},
        tables={"moments": {"repeat": np.arange(len(samples.steps)), **means}},
        best_conformations=[],
        _thermodynamics=no_equilibrium,
        _profile=no_equilibrium,
    )


PRESENTATION = Presentation(
    quantities={"squared_position": Quantity("Mean square", "nm²", headline=True)},
    curves=[Chart("Each repeat's mean", table="moments", x="repeat", y="squared_position")],
    trends=[Trend("Fluctuation", "squared_position")],
)

SPRING = Family(
    models=(Spring,),
    methods={
        "spring-metropolis": Method(
            section=Metropolis,
            accepts=("steps", "temperature"),
            job=spring_job,
            batch=SpringBatch,
            assemble=assemble,
            samples=SpringSamples,
            analysis=f"{__name__}:analyse",
        )
    },
    state_columns=lambda job: {"sums": SUMS},
    tables=("moments",),
    presentation=f"{__name__}:PRESENTATION",
)
