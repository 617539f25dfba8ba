"""Each CUDA file has its Numba twin, and Numba never runs a twin that is out of date."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import pytest

from gpu_fold.backends.cuda.source_text import kernel_folder
from gpu_fold.study.registry import FAMILIES
from tests.product.test_released import KNOWN_METHODS
from tests.support.studies import job_of

ROOT = Path(__file__).parents[2]
KERNELS = [kernel for family in FAMILIES for kernel in family.kernels]
FOLDERS = ["shared", *sorted({Path(kernel.source).parent.name for kernel in KERNELS})]
# These hold declarations, and no physics.
NOT_TWINNED = {"arguments", "layout", "types", "memory", "__init__"}
# The CPU lanes have their own means for these.
ONLY_IN_CUDA = {"magnitude", "close_tally"}
# A GPU thread moves a single chain, and reads any bead of it directly.
ONLY_IN_TWINS = {"lane_group", "two_of_four"}


def test_every_folder_of_cuda_sources_is_compared_with_its_twins():
    assert sorted(path.name for path in kernel_folder().iterdir()) == sorted(FOLDERS)


@pytest.mark.parametrize("folder", FOLDERS)
def test_twins_have_the_same_files_and_the_same_functions_in_the_same_order(folder):
    home = ROOT / "gpu_fold" / ("backends" if folder == "shared" else f"families/{folder}")
    in_cuda, in_python = (
        {
            file.relative_to(top).with_suffix(""): file.read_text("utf-8")
            for file in top.rglob(pattern)
            if file.stem not in NOT_TWINNED
        }
        for top, pattern in ((kernel_folder() / folder, "*.cu*"), (home / "twins", "*.py"))
    )
    assert in_cuda
    assert in_cuda.keys() == in_python.keys()
    for stem, text in in_cuda.items():
        functions = re.findall(r"(?m)^(?:DEVICE \w+|extern .*?\)) (\w+)\(", text)
        body = ast.parse(in_python[stem]).body
        twins = [node.name for node in body if isinstance(node, ast.FunctionDef)]
        functions = [name for name in functions if name not in ONLY_IN_CUDA]
        assert functions == [name for name in twins if name not in ONLY_IN_TWINS], stem


LOADED_FILES = """
import pkgutil, sys
pkgutil.resolve_name(sys.argv[1])
for name, module in sys.modules.items():
    if name.startswith("gpu_fold.") and not hasattr(module, "__path__"):
        print(module.__file__)
"""


@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel.name)
def test_the_cache_key_changes_with_every_file_that_a_twin_loads(kernel, monkeypatch):
    command = [sys.executable, "-c", LOADED_FILES, kernel.twin]
    files = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    assert {"lanes.py", "layout.py", f"{kernel.name}.py"} <= {Path(file).name for file in files}
    twin, read_text = resolve_name(kernel.twin), Path.read_text

    def key_after_editing(file):
        def edited(path, **options):
            return read_text(path, **options) + "# An edit.\n" * (str(path) == file)

        monkeypatch.setattr(Path, "read_text", edited)
        return twin._cache._index_key((), twin.targetctx.codegen())

    unedited = key_after_editing(None)
    assert key_after_editing(None) == unedited
    assert [file for file in files if key_after_editing(file) == unedited] == []


SMALL_TWIN = """
import numpy as np
from gpu_fold.compiling import kernel
from small.constants import VALUE

@kernel
def fill(values):
    values[0] = VALUE

fill(values := np.zeros(1, np.int32))
print(values[0], sum(fill.stats.cache_hits.values()))
"""


def test_a_twin_comes_from_the_cache_until_a_constant_in_another_file_changes(tmp_path):
    (package := tmp_path / "small").mkdir()
    (package / "twin.py").write_text(SMALL_TWIN)

    def value_and_cache_hits(value):
        (package / "constants.py").write_text(f"VALUE = {value}")
        command = [sys.executable, "-B", "-c", "import small.twin"]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output(command, cwd=ROOT, env=environment, text=True).split()

    assert [value_and_cache_hits(value) for value in (1, 1, 2)] == [
        ["1", "0"],
        ["1", "1"],
        ["2", "0"],
    ]


TYPED_TWIN = """
from gpu_fold.compiling import kernel
from small.constants import VALUE

@kernel
def take(value):
    pass

print(take(VALUE), sum(take.stats.cache_hits.values()))
"""


def test_a_cache_that_names_a_type_of_an_earlier_version_is_replaced(tmp_path):
    (package := tmp_path / "small").mkdir()
    (package / "twin.py").write_text(TYPED_TWIN)
    for name in ("Earlier", "Later"):
        text = f"import collections\n{name} = collections.namedtuple('{name}', 'x')"
        (package / "constants.py").write_text(f"{text}\nVALUE = {name}(1)")
        command = [sys.executable, "-B", "-c", "import small.twin"]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        said = subprocess.check_output(command, cwd=ROOT, env=environment, text=True)
        assert said.split() == ["None", "0"]


@pytest.mark.parametrize("name", [name for f in FAMILIES if f.kernels for name in f.methods])
def test_a_method_has_its_kernels_compiled_before_its_sampling_is_timed(name):
    assert job_of(KNOWN_METHODS[name]["study"]).kernel_key is not None
