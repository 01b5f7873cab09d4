PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

# The oldest Python that pyproject.toml allows, if it runs here, and its dependencies pinned to their lower bounds.
OLDEST = $(shell sed -n 's/^requires-python = ">=\(.*\)"/\1/p' pyproject.toml)
OLDEST_PYTHON ?= $(shell PYENV_VERSION=$(OLDEST) python$(OLDEST) -c 'import sys; print(sys.executable)' 2>/dev/null || echo $(PYTHON))
LOWEST = $(shell sed -n 's/^dependencies = \[\(.*\)\]/\1/p' pyproject.toml | sed 's/>=/==/g; s/", /" /g')

PYTEST = -m pytest -q -n 2 --dist worksteal

# Two workers fill two cores, so threads would only contend. Without stored bytecode, each process compiles the package.
export OPENBLAS_NUM_THREADS = 1
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo environments lint notebooks bench references
.PHONY: test test-slow test-exhaustive test-fast test-lowest test-newest

demo: $(VENV)/.installed
	@$(BIN)/python examples/demo.py

environments: $(VENV)-fast/.installed $(VENV)-lowest/.installed $(VENV)-newest/.installed

test: $(VENV)/.installed-dev
	$(BIN)/python $(PYTEST)

test-slow: $(VENV)/.installed-dev
	$(BIN)/python $(PYTEST) -m 'slow and not exhaustive'

test-exhaustive: $(VENV)/.installed-dev
	$(BIN)/python $(PYTEST) -m exhaustive

# The kernels on today's releases with gmpy2 and FLINT, and what is checked against FLINT: special functions, references.
# `test-newest` runs everything else with those two.
test-fast: $(VENV)-fast/.installed
	$(VENV)-fast/bin/python $(PYTEST) tests/algebra tests/numeric tests/test_value.py
	$(VENV)-fast/bin/python -c 'import flint'
	$(VENV)-fast/bin/python $(PYTEST) -m slow tests/test_references.py tests/numeric/test_special.py

test-lowest: $(VENV)-lowest/.installed
	$(VENV)-lowest/bin/python $(PYTEST)

test-newest: $(VENV)-newest/.installed
	$(VENV)-newest/bin/python $(PYTEST)

references: $(VENV)-fast/.installed
	$(VENV)-fast/bin/python references/recompute.py

notebooks: $(VENV)/.installed-dev
	$(BIN)/python notebooks/run.py

bench: export OPENBLAS_NUM_THREADS = 1
bench: export OMP_NUM_THREADS = 1
bench: $(VENV)/.installed-dev $(VENV)-fast/.installed
	$(BIN)/python benchmarks/targets.py $(VENV)-fast/bin/python
	$(BIN)/python benchmarks/speed.py
	for script in formulas deficit inverse wider lattice kinks long_work; do $(BIN)/python benchmarks/$$script.py || exit 1; done

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy symruin

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(BIN)/python -m pip install -q -e '.[dev]'
	touch $@

$(VENV)-fast/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)-fast
	$(VENV)-fast/bin/python -m pip install -q -e '.[fast,progress]' pytest pytest-xdist hypothesis scipy
	touch $@

$(VENV)-lowest/.installed: pyproject.toml
	$(OLDEST_PYTHON) -m venv $(VENV)-lowest
	$(VENV)-lowest/bin/python -m pip install -q -e '.[test]' $(or $(LOWEST),$(error pyproject.toml must list its dependencies on one line))
	touch $@

# A bound that names a pre-release lets pip take pre-releases of that package alone.
$(VENV)-newest/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)-newest
	$(VENV)-newest/bin/python -m pip install -q --upgrade --upgrade-strategy eager -e '.[test,fast]' 'sympy>=1.0a0'
	touch $@
