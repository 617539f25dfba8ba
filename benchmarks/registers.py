"""What the CUDA compiler makes of each kernel variant. It needs NVRTC, but no GPU."""

import itertools
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from gpu_fold.backends.cuda.sources import Variant, kernel_source
from tests.host_cuda.nvrtc import compile_kernel

CHAINS = "replica_exchange", "wang_landau", "kinetics"
SAMPLING = itertools.product(CHAINS, [True, False], [True, False])

KNOTS = ("knots", True, False), ("knots", False, False)

for kernel, *choices in [*SAMPLING, *KNOTS, ("enumeration", False, False)]:
    variant = Variant(*choices)
    for architecture in ("sm_75", "sm_80", "sm_90", "sm_120"):
        compiled = compile_kernel(kernel_source(kernel), variant.options, architecture)
        phrases = "registers", "bytes spill stores", "bytes stack frame"
        print(kernel, variant, architecture, *(f"{compiled.figure(p)} {p};" for p in phrases))
