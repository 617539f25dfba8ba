"""Compile with NVRTC, which needs no driver, and read what it made."""

import io
import os
import re
import tempfile
from dataclasses import dataclass
from functools import cache
from unittest import mock

from cuda.bindings import nvrtc

# CuPy adds these after ours, and the last of two settings holds.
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


def through_cupy(source, options, architecture):
    """Compile as `RawModule` does. Only the look-up of the device and the loading are replaced."""
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, CUPY_CACHE_DIR=folder),
    ):
        from cupy._core.core import compile_with_cache
        from cupy.cuda import compiler, function

    class Unloaded(function.Module):
        def load(self, cubin):
            self.cubin = cubin

    replaced = {
        "function": mock.Mock(Module=Unloaded),
        "_kernel_cache_backend": mock.Mock(load=lambda _: None),
        "_get_arch": lambda: architecture.removeprefix("sm_"),
        "_get_arch_for_options_for_nvrtc": lambda _: (f"-arch={architecture}", "cubin"),
    }
    options = *options, "--ptxas-options=-v", "--no-cache"
    log, program = io.StringIO(), compiler._NVRTCProgram
    with (
        mock.patch.multiple(compiler, **replaced),
        mock.patch.object(program, "compile", autospec=True, side_effect=program.compile) as calls,
    ):
        module = compile_with_cache(source, options, prepend_cupy_headers=False, log_stream=log)
    added = [flag for flag in calls.call_args.args[1] if flag not in options and flag[:2] != "-I"]
    assert sorted(added) == sorted([*CUPY_OPTIONS, f"-arch={architecture}"])
    assert module.cubin.startswith(b"\x7fELF")
    return Compiled(log.getvalue(), "")
