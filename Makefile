PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow test-fast lint notebooks bench

demo: $(VENV)/.installed
	@$(BIN)/python examples/demo.py

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -q -n 2

test-slow: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -q -n 2 -m slow

# The tests of everything that gmpy2 or FLINT can touch, in a second environment that has them.
test-fast: $(VENV)-fast/.installed
	$(VENV)-fast/bin/python -m pytest -q -n 2 symruin tests/algebra tests/numeric tests/solvers tests/models tests/test_value.py

notebooks: $(VENV)/.installed-dev
	$(BIN)/python notebooks/run.py

bench: export OPENBLAS_NUM_THREADS = 1
bench: export OMP_NUM_THREADS = 1
bench: $(VENV)/.installed-dev $(VENV)-fast/.installed
	$(BIN)/python benchmarks/speed.py
	$(VENV)-fast/bin/python benchmarks/speed.py
	for script in formulas deficit general_laws inverse; do $(BIN)/python benchmarks/$$script.py || exit 1; done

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
