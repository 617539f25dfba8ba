"""A stand-in for the parts of CuPy that the CUDA backend uses. Kernels are built by g++."""

import hashlib
import struct
import subprocess
import tempfile
import threading
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

HERE = Path(__file__).parent
ORDERS = ("forward", "backward", "shuffled")
SANITIZED = ("-O1", "-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")
FAST = ("-O2",)
WARNINGS = ("-Wall", "-Wno-parentheses", "-Wno-unknown-pragmas", "-Werror")


class CUDARuntimeError(RuntimeError):
    pass


class CUDADriverError(RuntimeError):
    pass


class DeviceArray:
    """Like CuPy's array, it does not turn into a NumPy array unasked."""

    def __init__(self, values, stream=None):
        self.values, self.stream = values, stream
        self.dtype, self.shape, self.ndim = values.dtype, values.shape, values.ndim
        self.flags, self.fill = values.flags, values.fill

    def __getitem__(self, row):
        return DeviceArray(self.values[row], self.stream)

    def __ne__(self, number):
        return DeviceArray(self.values != int(number), self.stream)

    def take(self, indices, axis):
        assert indices.stream is self.stream
        return DeviceArray(self.values.take(indices.values, axis, mode="wrap"), self.stream)

    def __array_function__(self, function, _types, arguments, options):
        """`np.zeros(..., like=array)` comes here, as it comes to `cupy.zeros`."""
        if function is not np.zeros:
            return NotImplemented
        return DeviceArray(np.zeros(*arguments, **options), self.stream)

    def __array__(self, *_, **__):
        raise TypeError("implicit conversion to a NumPy array")


class Current(threading.local):
    """As in CuPy, each new thread starts on device 0 and on the default stream."""

    device, stream = 0, None


class Stream:
    def __init__(self, current):
        self._current, self.device = current, current.device

    def __enter__(self):
        assert (self._current.device, self._current.stream) == (self.device, None)
        self._current.stream = self

    def __exit__(self, *_):
        self._current.stream = None


class HostCupy:
    """`edit` may change the source, to plant a fault. `launches` records every launch.

    `on_launch` is called with that record, on the launching thread, before the kernel runs.
    """

    ndarray = DeviceArray

    def __init__(self, build_folder, order="forward", flags=SANITIZED, edit=lambda source: source):
        self.build_folder, self.order, self.flags, self.edit = build_folder, order, flags, edit
        self.launches, self.on_launch = [], lambda _: None
        self._processes, self._current = [], Current()
        self.devices, self.pooled_bytes = 1, 0
        properties = {"name": b"host stand-in", "multiProcessorCount": 2, "uuid": bytes(16)}
        self.cuda = SimpleNamespace(
            Device=self._device,
            Stream=lambda non_blocking: Stream(self._current),
            Event=lambda block, disable_timing: SimpleNamespace(
                record=lambda: None, synchronize=lambda: None
            ),
            runtime=SimpleNamespace(
                getDeviceProperties=lambda _: properties,
                getDeviceCount=lambda: self.devices,
                CUDARuntimeError=CUDARuntimeError,
            ),
            driver=SimpleNamespace(CUDADriverError=CUDADriverError),
        )

    @property
    def current_device(self):
        return self._current.device

    def _device(self, number=None):
        number = self.current_device if number is None else number
        assert number < self.devices
        return SimpleNamespace(
            id=number,
            pci_bus_id=f"0000:{number:02}:00.0",
            mem_info=(2 << 30, 4 << 30),
            compute_capability="80",
            use=lambda: setattr(self._current, "device", number),
        )

    def get_default_memory_pool(self):
        return SimpleNamespace(
            total_bytes=lambda: self.pooled_bytes,
            free_all_blocks=lambda: setattr(self, "pooled_bytes", 0),
        )

    def asarray(self, array, order):
        return DeviceArray(np.array(array, order=order), self._current.stream)

    def _values(self, array):
        """Streams do not wait for each other, so only an array's own stream may use it."""
        assert array.stream is self._current.stream
        return array.values

    def asnumpy(self, array):
        return self._values(array).copy()

    def empty(self, shape, dtype):
        return DeviceArray(np.full(shape, -21, dtype), self._current.stream)

    def RawModule(self, code, options):  # noqa: N802
        return SimpleNamespace(get_function=lambda name: self._kernel(code, options, name))

    def close(self):
        for process, log in self._processes:
            process.kill()
            process.communicate()
            log.close()

    def _made(self, code, *arguments):
        """What g++ makes of these arguments, with `code` as kernel.cu."""
        arguments = *self.flags, *map(str, arguments), "-pthread", *WARNINGS
        name = hashlib.sha256(repr((code, arguments)).encode()).hexdigest()[:16]
        if not (made := self.build_folder / name).exists():
            own = Path(tempfile.mkdtemp(dir=self.build_folder))  # another worker may build it too
            (own / "kernel.cu").write_text(code)
            subprocess.run(["g++", *arguments, f"-I{own}", "-o", own / name], check=True)
            (own / name).replace(made)
        return made

    def _build(self, code, options, name):
        device = self._made("", "--std=c++17", "-c", HERE / "device.cpp")
        options = [option.replace("--fmad=false", "-ffp-contract=off") for option in options]
        options += f"-DKERNEL={name}", f"-DHAS_BARRIERS={'__syncthreads' in code:d}"
        return self._made(code, *options, HERE / "entry.cpp", device)

    def _kernel(self, code, options, name):
        program = self._build(self.edit(code), options, name)

        @cache
        def started(_stream):
            log = tempfile.TemporaryFile()  # noqa: SIM115
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
            self._processes.append(own := (subprocess.Popen(program, **pipes), log))
            return own

        def launch(grid, block, arguments, *, shared_mem=0):
            assert block[0] <= 1024
            assert shared_mem <= 48 << 10
            process, log = started(stream := self._current.stream)
            record = SimpleNamespace(
                code=code, options=options, grid=grid, block=block, arguments=arguments
            )
            record.stream, record.device = stream, self.current_device
            self.launches.append(record)
            self.on_launch(record)
            shape = *grid, *block, shared_mem, ORDERS.index(self.order), len(arguments)
            process.stdin.write(struct.pack("5q", *shape))
            for value in arguments:
                is_array = isinstance(value, DeviceArray)
                data = (self._values(value) if is_array else value).tobytes()
                process.stdin.write(struct.pack("2q", is_array, len(data)) + data)
            process.stdin.flush()
            for array in (value.values for value in arguments if isinstance(value, DeviceArray)):
                if array.size and process.stdout.readinto(array) != array.nbytes:
                    log.seek(0)
                    raise RuntimeError(log.read().decode())

        return launch


def replacing(old, new):
    """An edit that must find its place."""

    def edit(source):
        assert old in source
        return source.replace(old, new, 1)

    return edit
