"""The key `moves`, which weighs the kinds of move of a Monte Carlo sampler."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import Field

from gpu_fold.errors import suggest
from gpu_fold.keys.fields import KeyedError, Number

Moves = Mapping[str, Annotated[Number, Field(ge=0, le=10**9)]]


def ordered_weights(
    moves: Mapping[str, float], names: Sequence[str], reshaping: Sequence[str]
) -> dict[str, float]:
    """The weight of each of a model's moves. One of the `reshaping` moves must have some."""
    for name in moves:
        if name not in names:
            cause = f"unknown move. {suggest(name, names)}"
            raise KeyedError(f"sampler.moves.{name}", cause)
    if not any(moves.get(name) for name in reshaping):
        cause = f"no move changes the chain's shape. Give {' or '.join(reshaping)} a weight."
        raise KeyedError("sampler.moves", cause)
    return {name: moves.get(name, 0) for name in names}
