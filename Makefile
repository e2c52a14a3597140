PYTHON ?= python3
BIN := .venv/bin

# Python then compiles only the modules that are used, and each of them once.
PIP_INSTALL := $(BIN)/pip install --no-compile --constraint constraints.txt
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint pytest kernels

demo: .venv/.product
	$(BIN)/plantwatch demo

test:
	$(MAKE) --jobs=2 --no-print-directory lint pytest

pytest: tests/servers/node_modules/.installed kernels
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

# Or each test worker would compile them for itself.
kernels: .venv/.tests
	$(BIN)/python -c "import benchmarks.soak.warm"

lint: .venv/.tests
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP_INSTALL) --editable .
	touch $@

.venv/.tests: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP_INSTALL) --quiet --editable ".[test]"
	touch $@ .venv/.product

tests/servers/node_modules/.installed: tests/servers/package-lock.json
	if command -v npm >/dev/null; then cd tests/servers && npm ci --no-audit --no-fund && touch node_modules/.installed; \
	else echo "npm is missing, so the tests against node-opcua will be skipped"; fi
