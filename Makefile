# Each target sets up .venv first. PYTHON must be 3.11 or newer.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: run optimize test test-oldest lint docs docs-update wheel

run: .venv/.installed
	$(BIN)/sharpe app $(ARGS)

optimize: .venv/.installed
	$(BIN)/sharpe optimize $(ARGS)

test: .venv/.installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed-dev
	$(BIN)/mkdocs build --strict

# Renews what the manual takes from the code. ARGS=--pictures takes the tutorial's pictures too.
docs-update: .venv/.installed-dev
	$(BIN)/python scripts/make_docs.py $(ARGS)

wheel: .venv/.installed-dev
	$(BIN)/python scripts/check_install.py $(ARGS)

# The lowest versions that pyproject.toml allows, and no ecos.
test-oldest: .venv/.installed-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/oldest
	$(BIN)/uv pip install --quiet --python .venv/oldest --resolution lowest-direct -e '.[cluster,test]'
	$(BIN)/uv pip uninstall --quiet --python .venv/oldest ecos
	.venv/oldest/bin/pytest -q -n auto --dist worksteal $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[cluster,test,dev]'
	touch $@ .venv/.installed
