import os
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from gpu_fold.runner import launches as launching
from tests.host_cuda.stand_in import HostCupy

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


# No test may reach the Protein Data Bank, or its user's cache.
os.environ["GPU_FOLD_PDB_URL"] = "file:///nonexistent"
os.environ["GPU_FOLD_CACHE"] = os.devnull


def reference_file(name):
    """Published data, which is not ours to ship."""
    if not (folder := os.environ.get("GPU_FOLD_REFERENCE_DATA")):
        pytest.skip("needs GPU_FOLD_REFERENCE_DATA")
    return Path(folder, name)


def require(present, what):
    """Skip without a tool, but never in CI."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


@pytest.fixture(scope="session")
def build_folder(tmp_path_factory):
    """The workers of one run of the tests share their builds."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base) / "host_cuda"
    folder.mkdir(exist_ok=True)
    return folder


@pytest.fixture
def host_cupy(build_folder, monkeypatch):
    """Call it to make `import cupy` give a stand-in that runs the CUDA sources on the host."""
    require(shutil.which("g++"), "g++")
    made = []

    def install(**choices):
        made.append(HostCupy(build_folder, **choices))
        monkeypatch.setitem(sys.modules, "cupy", made[-1])
        return made[-1]

    yield install
    for stand_in in made:
        stand_in.close()


@pytest.fixture(scope="session")
def nvrtc():
    try:
        from tests.host_cuda import nvrtc
    except ImportError:
        require(False, "cuda-bindings and NVRTC")
    return nvrtc


@pytest.fixture
def attempts(monkeypatch):
    """Those of each launch. No report is drawn."""
    made, launches = [], launching.launches

    def counted(batch):
        for launch in launches(batch):
            made.append(launch[0])
            yield launch

    monkeypatch.setattr(launching, "launches", counted)
    monkeypatch.setattr("gpu_fold.report.page.write_report", lambda *_: None)
    return made
