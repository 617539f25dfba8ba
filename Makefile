# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
# quick, or all
TESTS ?= quick
SELECT_quick := not slow and not install and not thorough
SELECT_all := not slow and not install

.PHONY: demo test lint headers validate bench check-install

demo: .venv/runtime
	$(BIN)/gpu-fold run chaperonin -o results/demo-$$(date +%Y%m%d-%H%M%S)

# Hundreds of commands start, so the bytecode is made first, even where Python is told to write none.
# Each worker has one core, on which further threads of BLAS would only spin.
# Ordered by their numbers of tests, the slowest files would run last, on one core.
test: .venv/test
	$(BIN)/python -m compileall -q gpu_fold tests/support
	OPENBLAS_NUM_THREADS=1 \
	  $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder \
	  -m '$(or $(SELECT_$(TESTS)),$(error TESTS is quick or all))'

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The CUDA headers that follow from each arguments.py and layout.py. They are committed.
headers: .venv/runtime
	$(BIN)/python -m gpu_fold.tools.headers

validate: .venv/test
	$(BIN)/pytest -m slow --capture=no

# A missed target does not stop the others.
bench: .venv/test .venv/pimms
	-$(BIN)/python benchmarks/speed.py --pimms .venv/pimms/bin/PIMMS
	-$(BIN)/python benchmarks/speed.py --avx2
	-$(BIN)/python benchmarks/speed.py --terms
	-$(BIN)/gpu-fold bench --backend cpu --threads 1
	-for name in honesty melting_race engines search wang_landau population knots trajectories moves mutations dynamics crowders peptides footprint cuda_figures depth_and_work scaling; do \
	  $(BIN)/python benchmarks/$$name.py; done

check-install: .venv/test
	$(BIN)/pytest -m install tests/product/test_install.py

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gpu_fold needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/test .venv/lint: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$(@F)]'
	touch $@

# PIMMS has an environment of its own, and takes some minutes to build.
.venv/pimms: | $(BIN)/python
	$(PYTHON) -m venv $@
	$@/bin/python -m pip install --quiet --disable-pip-version-check idptools-pimms==1.0.7 || { rm -r $@; false; }
