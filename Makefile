PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

demo: .venv/.product
	$(BIN)/plantwatch demo

test: .venv/.tests tests/servers/node_modules/.installed lint
	$(BIN)/pytest --numprocesses 3 --dist loadfile

lint: .venv/.tests
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --constraint constraints.txt --editable .
	touch $@

.venv/.tests: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[test]"
	touch $@ .venv/.product

tests/servers/node_modules/.installed: tests/servers/package-lock.json
	if command -v npm >/dev/null; then cd tests/servers && npm ci --no-audit --no-fund && touch node_modules/.installed; \
	else echo "npm is missing, so the tests against node-opcua will be skipped"; fi
