PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint docs reference install benchmark detection

run: .venv/installed  ## Fly the paper suite. Pass options as ARGS="--backend gazebo".
	$(BIN)/esc-harness run $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest -n 2 $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev  ## Build the manual in site/. A broken link or anchor is an error.
	$(BIN)/mkdocs build --strict

reference: .venv/installed  ## Write the generated pages and the schemas again.
	$(BIN)/python tools/reference.py
	for kind in scenario vehicle payload; do \
		$(BIN)/esc-harness schema $$kind > schemas/$$kind.schema.json || exit; \
	done

benchmark: .venv/installed
	$(BIN)/pip install --quiet --editable '.[benchmark]'
	$(BIN)/python benchmarks/speed.py $(ARGS)

detection: .venv/installed
	$(BIN)/python benchmarks/detection.py $(or $(ARGS),mutants)

install: .venv/installed

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
