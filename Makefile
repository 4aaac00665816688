PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test quick spawn installs lint bench

run: .venv/run-ready
	$(BIN)/opfdash serve $(ARGS)

test: lint quick
	sh tests/ensure-chromium.sh $(BIN)/python
	$(BIN)/pytest -n 2 --dist loadfile -m slow $(ARGS)
	$(MAKE) spawn

quick: .venv/test-ready
	$(BIN)/python -c "from opfdash.solvers.interior.batch import warm_up; warm_up()"
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow" $(ARGS)

spawn: .venv/test-ready
	OPFDASH_SPAWN=1 $(BIN)/pytest -n 2 --dist loadfile tests/server --ignore tests/server/test_packaging.py $(ARGS)

installs: .venv/test-ready
	OPFDASH_TEST_PYTHON=$(PYTHON) $(BIN)/pytest tests/server/test_packaging.py $(ARGS)

lint: .venv/test-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/test-ready
	$(BIN)/python -m pip install --quiet -r benchmarks/requirements.txt
	$(BIN)/python -m benchmarks.speed

$(BIN)/python:
	@$(PYTHON) -c "import sys; sys.exit('opfdash needs Python 3.11 or later: try make PYTHON=python3.11' if sys.version_info < (3, 11) else 0)"
	$(PYTHON) -m venv .venv

.venv/run-ready: requirements.txt pyproject.toml | $(BIN)/python
	@echo "Installing packages. This takes a minute or two, once."
	$(BIN)/python -m pip install --quiet -r requirements.txt -e .
	touch $@

.venv/test-ready: requirements-dev.txt .venv/run-ready
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	touch $@
