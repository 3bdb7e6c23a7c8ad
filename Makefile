# Each target sets up what it needs: Python 3.11 or later and make are enough.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt

.PHONY: demo test lint docs constraints benchmark-accuracy benchmark-speed

demo: .venv/.product
	$(BIN)/pv-pipeline demo demo

test: .venv/.dev
	$(BIN)/pytest -n 2 --dist loadgroup

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python tools/typecheck.py

docs: .venv/.product
	$(BIN)/python -m tools.reference

benchmark-accuracy: .venv/.benchmark
	$(BIN)/python -m benchmarks.accuracy

benchmark-speed: .venv/.benchmark
	$(BIN)/python -m benchmarks.speed

# Pins with no index addresses, which a uv.lock would hold.
constraints: $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --all-extras \
		--group dev --group benchmark --no-header --no-annotate -o constraints.txt

# uv installs the stack in seconds where pip takes minutes.
$(BIN)/uv:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) -e .
	$(BIN)/python -m compileall -q pv_pipeline assets resources dbt_like_sql
	touch $@

.venv/.dev: .venv/.product
	$(INSTALL) -e '.[dask]' --group dev
	touch $@

.venv/.benchmark: .venv/.product
	$(INSTALL) --group benchmark
	touch $@
