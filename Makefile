PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test test-quick test-faults test-slow platforms lint benchmark docs constraints

# Bytecode is made here, since a machine that forbids writing it would parse the source in every worker.
define set_up
	@$(BIN)/python -m compileall -q libs jobs
	@$(BIN)/gridlife setup
endef

install: .venv/installed
	$(set_up)

# The demo needs none of the tools for development.
demo: .venv/product
	$(set_up)
	@$(BIN)/gridlife demo demo

.venv/installed: EXTRAS = [dev]
.venv/installed .venv/product: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gridlife needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	@echo "Installing gridlife into .venv, which takes a few minutes the first time ..."
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.$(EXTRAS)'
	@touch $@ .venv/product

# Two test processes share the cores, so the maths libraries must not spin while they wait.
test test-faults: export OPENBLAS_NUM_THREADS = 1
test test-faults: export OMP_WAIT_POLICY = passive

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

test-quick: .venv/installed
	$(BIN)/pytest -m 'not engines and not slow'

test-faults: install platforms
	$(BIN)/pytest -m 'faults and not more' --numprocesses 2 --dist loadgroup

test-slow: install platforms .venv-airflow/bin/airflow
	$(BIN)/pytest -m slow

platforms: .spark-3.5/pyspark .azurite/node_modules

.spark-3.5/pyspark: | .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-warn-conflicts --target .spark-3.5 'pyspark==3.5.*'

# Later releases of Azure's emulator need Node 22.
.azurite/node_modules:
	npm install --prefix .azurite --no-audit --no-fund --loglevel error azurite@3.35.0

# Airflow's pins would clash with ours.
.venv-airflow/bin/airflow:
	$(PYTHON) -m venv .venv-airflow
	.venv-airflow/bin/pip install --quiet --disable-pip-version-check 'apache-airflow>=3.1,<4'

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Every benchmark runs, even after one misses a target.
benchmark: install
	@status=0; for each in one_switch.py ingest.py calibration.py fleet.py 'fleet.py --memory' risk.py 'risk.py --accuracy' outages.py 'outages.py --accuracy' forecast.py 'forecast.py --accuracy' adequacy.py 'adequacy.py --large' 'adequacy.py --years' planning.py operations.py; do $(BIN)/python benchmarks/$$each || status=1; done; exit $$status

docs: .venv/installed
	$(BIN)/python -m gridlife_jobs.tools.reference docs/reference.md conf/scheduling/airflow_dag.py

constraints:
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt
