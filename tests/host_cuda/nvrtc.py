"""Compile with NVRTC, which needs no driver, and read what it made."""

import re
from dataclasses import dataclass
from functools import cache

from cuda.bindings import nvrtc

# CuPy adds these.
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")


@dataclass(frozen=True)
class Compiled:
    log: str
    ptx: str

    def figure(self, phrase):
        """A number of ptxas's report, such as that before "registers"."""
        return max(int(number) for number in re.findall(rf"(\d+) {phrase}", self.log))

    def parameter_bits(self, kernel):
        listing = re.search(rf"\.entry {kernel}\((.*?)\)", self.ptx, re.DOTALL)[1]
        return [int(bits) for bits in re.findall(r"\.param \.[usbf](\d+)", listing)]


def _fetch(program, get_size, get):
    _, size = get_size(program)
    text = b" " * size
    get(program, text)
    return text.rstrip(b"\0 ").decode()


@cache
def compile_kernel(source, options, architecture):
    flags = [*options, *CUPY_OPTIONS, f"-arch={architecture}", "--ptxas-options=-v", "--no-cache"]
    _, program = nvrtc.nvrtcCreateProgram(source.encode(), b"kernel.cu", 0, [], [])
    (status,) = nvrtc.nvrtcCompileProgram(program, len(flags), [flag.encode() for flag in flags])
    log = _fetch(program, nvrtc.nvrtcGetProgramLogSize, nvrtc.nvrtcGetProgramLog)
    assert status == nvrtc.nvrtcResult.NVRTC_SUCCESS, log
    return Compiled(log, _fetch(program, nvrtc.nvrtcGetPTXSize, nvrtc.nvrtcGetPTX))
