PYTHON ?= python3
BIN := .venv/bin

KERNEL := setup.py $(wildcard src/sobit/arithmetic/backends/kernel/* src/sobit/geometry/kernel/*)

.PHONY: demo test sanitize lint manual site

demo: .venv/.installed
	$(BIN)/sobit compare example:nile --bits 64,128

test: .venv/.installed-dev
	$(BIN)/python -m compileall -q -j 0 src  # once, and not in each process that a test starts
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadgroup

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
	$(BIN)/pip install -q -e '.[cluster,dev]'
	touch $@ .venv/.installed
