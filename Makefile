PYTHON ?= python3
BIN := .venv/bin
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadgroup

# A module is compiled when it is first imported, and kept: the tests need few of those installed
unexport PYTHONDONTWRITEBYTECODE

KERNEL := setup.py $(wildcard src/sobit/arithmetic/backends/kernel/* src/sobit/geometry/kernel/*)

.PHONY: demo test test-slow sanitize lint manual site

demo: .venv/.installed
	$(BIN)/sobit compare example:nile --bits 64,128

test: .venv/.installed-dev
	$(PYTEST) -m 'not slow'

test-slow: .venv/.installed-dev
	$(PYTEST) -m slow

sanitize: .venv/.installed-dev
	.ci/sanitize $(BIN)/python

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

manual: .venv/.installed-dev
	$(BIN)/python scripts/reference.py
	$(BIN)/python scripts/notebook.py

site: | $(BIN)/pip
	$(BIN)/pip install -q 'sphinx>=7' 'myst-parser>=3' furo
	$(BIN)/sphinx-build -q -W -c docs . build/site
	@echo "Open build/site/README.html"

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml $(KERNEL) | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

.venv/.installed-dev: pyproject.toml $(KERNEL) | $(BIN)/pip
	$(BIN)/pip install -q --no-compile -e '.[cluster,dev]'
	touch $@ .venv/.installed
