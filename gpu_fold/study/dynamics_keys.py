"""The keys of every sampler that can run Langevin dynamics."""

from pydantic import Field

from gpu_fold.study.fields import KeyedError, Number, Section, Whole


class MotionKeys(Section):
    time_step: Number | None = Field(default=None, ge=1e-5, le=0.1)
    friction: Number | None = Field(default=None, ge=0, le=1000)


class DynamicsKeys(MotionKeys):
    saved_trajectories: Whole | None = Field(default=None, ge=0, le=10_000)
    frames: Whole | None = Field(default=None, ge=1, le=10_000)


class SettlingKeys(DynamicsKeys):
    equilibration: Number | None = Field(default=None, ge=0, le=100_000)


def refuse_keys(section: Section, models: str, *keys: str) -> None:
    """Those that are set to anything but their default, or false."""
    for key in keys:
        field = type(section).model_fields.get(key)
        if field and (value := getattr(section, key)) != field.default and value is not False:
            raise KeyedError(f"sampler.{key}", f"this is for {models} only.")


def refuse_dynamics(section: Section) -> None:
    refuse_keys(section, "models that move by dynamics", *DynamicsKeys.model_fields)
