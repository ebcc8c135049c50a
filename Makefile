# Each target sets up what it needs, given Python 3.11+ and make.
PYTHON ?= python3
CONFIG ?= config/config.yaml
# Neither venv nor PROJ can live under a colon, so there the environment goes to the user's cache.
CACHED = $$HOME/.cache/fairfield/venv-$(firstword $(shell pwd | cksum))
VENV := "$(if $(findstring :,$(CURDIR)),$(CACHED),.venv)"
BIN := $(VENV)/bin

# Each job is a new process, and would otherwise compile the library again.
unexport PYTHONDONTWRITEBYTECODE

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
	$(BIN)/zensical build --strict --clean

manual: .venv/dev
	$(BIN)/python -m manual

schema: .venv/run
	$(BIN)/python -m fairfield.config.json_schema > workflow/schemas/config.schema.json

calibration: .venv/run
	$(BIN)/python -m validation.calibrate
	$(BIN)/python -m validation.calibrate_layouts
	$(BIN)/python -m validation.calibrate_priors

validation: .venv/run
	$(BIN)/python -m validation

.venv/made:
	$(PYTHON) -m venv $(VENV)
	mkdir -p .venv && touch $@

.venv/run: pyproject.toml requirements.txt | .venv/made
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable .
	touch $@

.venv/dev: pyproject.toml requirements.txt | .venv/made
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable '.[dev]'
	touch $@ .venv/run

# Pin every package at its newest version.
lock:
	$(PYTHON) -m venv --clear $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev,benchmarks]'
	$(BIN)/python -m pip list --format freeze --exclude fairfield --exclude pip --exclude setuptools > requirements.txt
