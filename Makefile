# Each target sets up what it needs, given Python 3.11+ and make.
PYTHON ?= python3
CONFIG ?= config/config.yaml
BIN := .venv/bin

.PHONY: run test lint docs manual schema calibration validation lock

run: .venv/run
	$(BIN)/fairfield run $(CONFIG)

test: .venv/dev
	$(BIN)/pytest -n auto --dist loadgroup

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile rules

docs: .venv/dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

manual: .venv/dev
	$(BIN)/python -m manual

schema: .venv/run
	$(BIN)/python -m fairfield.config.json_schema > workflow/schemas/config.schema.json

calibration: .venv/run
	$(BIN)/python -m validation.calibrate

validation: .venv/run
	$(BIN)/python -m validation

# venv refuses a colon in its path, for the sake of PATH. Nothing here puts it on PATH.
$(BIN)/python:
	$(PYTHON) -c "import os, venv; os.pathsep = '\0'; venv.create('.venv', symlinks=True, with_pip=True)"

.venv/run: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable .
	touch $@

.venv/dev: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable '.[dev]'
	touch $@ .venv/run

# Pin every package at its newest version.
lock:
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev,benchmarks]'
	$(BIN)/python -m pip list --format freeze --exclude fairfield --exclude pip --exclude setuptools > requirements.txt
