"""The cases that a GPU must pass before it runs the backbone kernel."""

from collections.abc import Iterator

from gpu_fold.families.backbone.model.chain import BackboneChain
from gpu_fold.families.backbone.samplers.ladder import BackboneBatch, BackboneJob
from gpu_fold.sampling.self_test_case import SelfTest


def ladders() -> Iterator[SelfTest]:
    for tempering in False, True:
        job = BackboneJob(
            chain=BackboneChain("hphtthph"),
            temperatures=(0.4, 0.5, 0.7),
            tempering=tempering,
            steps=240,
            repeats=45,
            interval=40,
            move_weights=(1, 1, 1),
            seed=1,
        )
        yield SelfTest(BackboneBatch, job)
