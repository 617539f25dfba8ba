"""A stand-in for the parts of CuPy that the CUDA backend uses. Kernels are built by g++."""

import hashlib
import struct
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np

HERE = Path(__file__).parent
ORDERS = ("forward", "backward", "shuffled")
SANITIZED = ("-O1", "-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")
FAST = ("-O2",)


class DeviceArray:
    """Like CuPy's array, it does not turn into a NumPy array unasked."""

    def __init__(self, values):
        self.values = values
        self.dtype, self.shape, self.ndim = values.dtype, values.shape, values.ndim
        self.flags, self.fill = values.flags, values.fill

    def __getitem__(self, row):
        return DeviceArray(self.values[row])

    def __array__(self, *_, **__):
        raise TypeError("implicit conversion to a NumPy array")


class HostCupy:
    """`edit` may change the source, to plant a fault. `launches` records every launch."""

    ndarray = DeviceArray

    def __init__(self, build_folder, order="forward", flags=SANITIZED, edit=lambda source: source):
        self.build_folder, self.order, self.flags, self.edit = build_folder, order, flags, edit
        self.launches = []
        self._processes = []
        self.devices, self.current_device = 1, 0
        properties = {"name": b"host stand-in", "multiProcessorCount": 2}
        self.cuda = SimpleNamespace(
            Device=self._device,
            runtime=SimpleNamespace(
                getDeviceProperties=lambda _: properties, getDeviceCount=lambda: self.devices
            ),
            get_current_stream=lambda: SimpleNamespace(synchronize=lambda: None),
        )

    def _device(self, number=None):
        number = self.current_device if number is None else number
        assert number < self.devices
        return SimpleNamespace(
            id=number,
            mem_info=(2 << 30, 4 << 30),
            compute_capability="80",
            use=lambda: setattr(self, "current_device", number),
        )

    def asarray(self, array, order):
        return DeviceArray(np.array(array, order=order))

    def asnumpy(self, array):
        return array.values.copy()

    def empty(self, shape, dtype):
        return DeviceArray(np.full(shape, -21, dtype))

    def RawModule(self, code, options):  # noqa: N802
        return SimpleNamespace(get_function=lambda name: self._kernel(code, options, name))

    def close(self):
        for process, log in self._processes:
            process.kill()
            process.communicate()
            log.close()

    def _build(self, code, options, name):
        options = [option.replace("--fmad=false", "-ffp-contract=off") for option in options]
        flags = [*self.flags, *options, f"-DKERNEL={name}", "-Wall", "-Wno-parentheses", "-Werror"]
        flags.append(f"-DHAS_BARRIERS={'__syncthreads' in code:d}")
        folder = self.build_folder / hashlib.sha256(repr((code, flags)).encode()).hexdigest()[:16]
        if not (folder / "device").exists():
            folder.mkdir(exist_ok=True)
            own = Path(tempfile.mkdtemp(dir=folder))  # another worker may be building it too
            (own / "kernel.cu").write_text(code)
            command = ["g++", *flags, "-pthread", f"-I{own}", HERE / "device.cpp"]
            subprocess.run([*command, "-o", own / "device"], check=True)
            (own / "device").replace(folder / "device")
        return folder / "device"

    def _kernel(self, code, options, name):
        program = self._build(self.edit(code), options, name)
        log = tempfile.TemporaryFile()  # noqa: SIM115
        process = subprocess.Popen(
            program, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log
        )
        self._processes.append((process, log))

        def launch(grid, block, arguments, *, shared_mem=0):
            assert block[0] <= 1024
            assert shared_mem <= 48 << 10
            self.launches.append(
                SimpleNamespace(
                    code=code, options=options, grid=grid, block=block, arguments=arguments
                )
            )
            shape = *grid, *block, shared_mem, ORDERS.index(self.order), len(arguments)
            process.stdin.write(struct.pack("5q", *shape))
            for value in arguments:
                is_array = isinstance(value, DeviceArray)
                data = (value.values if is_array else value).tobytes()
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
