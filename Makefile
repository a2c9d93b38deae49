# The first Python of 3.12 or later on the PATH; override with `make PYTHON=...`.
PYTHON ?= $(shell for p in python3.12 python3.13 python3.14 python3; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null && echo $$p && break; done)
PARTS ?= answers cold
BIN := .venv/bin
PRODUCT := .venv/.product
READY := .venv/.installed

.PHONY: demo test test-slow lint docs notebooks floors speed

demo: $(PRODUCT)
	$(BIN)/bayes-srgm analyze ohba

test: $(READY)
	$(BIN)/pytest -n auto -m "not slow" $(PYTEST_FLAGS)

test-slow: $(READY)
	$(BIN)/pytest -n auto -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(READY)
	$(BIN)/sphinx-build -q -W --keep-going -E -c docs . site

notebooks: $(READY)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter-execute --inplace notebooks/*.ipynb

floors:
	uv venv --quiet --clear --python $(PYTHON) .venv-floors
	uv pip install --quiet --python .venv-floors --resolution lowest-direct --only-binary :all: --no-binary bayes-srgm --editable ".[dev]"
	.venv-floors/bin/pytest -n auto -m "not slow"

# From within the environment's folder, so that the wheel is imported and not the checkout.
speed:
	$(PYTHON) -m venv --clear .venv-wheel
	.venv-wheel/bin/pip install --quiet . pysrat==0.2.7
	ln -s ../benchmarks .venv-wheel/benchmarks
	cd .venv-wheel && bin/python -m benchmarks.speed $(PARTS)

$(PRODUCT): pyproject.toml
	@test -n "$(PYTHON)" || { echo "Python 3.12 or later is needed: make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

$(READY): $(PRODUCT)
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
