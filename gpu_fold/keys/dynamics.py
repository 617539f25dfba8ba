"""The keys of every sampler that can run Langevin dynamics."""

from pydantic import Field

from gpu_fold.keys.fields import KeyedError, Number, Section, Whole

# A round is the `interval` steps between two samples. A kernel launch makes whole rounds, and
# counts them in 32 bits.
INTERVAL, MAX_INTERVAL, MAX_ROUNDS = 100, 10_000, 2 * 10**9


class MotionKeys(Section):
    time_step: Number | None = Field(default=None, ge=1e-5, le=0.1)
    friction: Number | None = Field(default=None, ge=0, le=1000)


class DynamicsKeys(MotionKeys):
    saved_trajectories: Whole | None = Field(default=None, ge=0, le=10_000)
    frames: Whole | None = Field(default=None, ge=1, le=10_000)


class SettlingKeys(DynamicsKeys):
    equilibration: Number | None = Field(default=None, ge=0, le=100_000)


def whole_rounds(steps: int, interval: int, times: int = 1) -> int:
    if (rounds := -(-steps // interval)) * times > MAX_ROUNDS:
        cause = f"that is over {MAX_ROUNDS:,} samples of a trajectory. Take them less often."
        raise KeyedError("sampler.steps", cause)
    return rounds * interval
