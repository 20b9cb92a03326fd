PYTHON ?= python3
BIN := .venv/bin
# The tests fill all cores, so threads of BLAS would only spin.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses logical --maxprocesses 8 --dist worksteal
KERNEL_TESTS := tests/kernels --ignore tests/kernels/test_cache.py
ARM_TESTS := $(KERNEL_TESTS) tests/phase/test_precision.py tests/phase/test_connectivity.py \
	tests/subbands/test_features.py tests/denoising/test_ftmdf.py

.PHONY: demo test docs lint checked avx2 windows arm packages bench bench-check

demo: .venv/.demo
	$(BIN)/fasteeg demo -o demo

# Compiled first, so that the tests do not wait for each other's kernels.
test: .venv/.dev
	$(BIN)/python -m compileall -q fasteeg kernels
	$(BIN)/fasteeg compile
	$(PYTEST)

# The manual, into out/docs. Its code blocks run as it is built.
docs: .venv/.dev
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet --doctree-dir out/doctrees docs out/docs

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The property and kernel tests, with every array and vector access checked.
checked: .venv/.dev
	NUMBA_BOUNDSCHECK=1 $(PYTEST) tests/core/test_properties.py $(KERNEL_TESTS)

# The values and the assembly with 256-bit vectors, whatever this x86 CPU has beyond them.
avx2: .venv/.dev
	NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx,+avx2,+fma $(PYTEST) $(KERNEL_TESTS) \
		tests/subbands tests/trials tests/phase tests/denoising

# The tests as Windows Python under Wine, and a chosen part as ARM Python under QEMU.
# Wine 8 cannot load mypy, and Dask's scheduler waits there for Windows' coarse clock.
windows: .venv/.dev
	PATH="$(CURDIR)/$(BIN):$$PATH" .ci/windows -m pytest -n 2 --dist worksteal \
		-k "not runs_on_a_cluster and not mypy_knows"

arm: .venv/.dev
	PATH="$(CURDIR)/$(BIN):$$PATH" .ci/arm -m pytest -n 2 --dist worksteal $(ARM_TESTS)

packages: .venv/.dev
	bash .ci/packages

bench: .venv/.bench
	FASTEEG_DTCWT_PYTHON=.venv/dtcwt/bin/python $(BIN)/python -m benchmarks.compare
	$(BIN)/python -m benchmarks.jobs
	$(BIN)/python -m benchmarks.commands

bench-check: .venv/.dev
	$(BIN)/python -m benchmarks.compare --quick --rounds 1 -o out/bench-check
	$(BIN)/python -m benchmarks.jobs --quick -o out/bench-check
	$(BIN)/python -m benchmarks.commands --quick -o out/bench-check
	$(BIN)/pytest benchmarks --benchmark-disable
	$(BIN)/asv machine --yes
	$(BIN)/asv run --quick --python=same --show-stderr --bench "10, 'float64'|import|compile.*dtcwt"

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -e ".[plot,mne,seizures]"
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -e ".[dev]"
	touch $@

# fCWT needs a compiler and FFTW, and is left out without them. dtcwt needs NumPy 1.
.venv/.bench: .venv/.dev
	$(BIN)/python -m pip install -e ".[bench]"
	-$(BIN)/python -m pip install fcwt
	$(PYTHON) -m venv .venv/dtcwt
	.venv/dtcwt/bin/python -m pip install "numpy<2" dtcwt
	touch $@
