PYTHON ?= python3
VENV := .venv
INSTALL := $(VENV)/bin/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
VIEWER := src/filmroom/web/static/viewer/viewer.js
# Without a built viewer, each run tries to build it again.
SOURCES := pyproject.toml constraints.txt hatch_build.py $(wildcard viewer/*.*) \
	$(shell find viewer/src -type f) $(if $(wildcard $(VIEWER)),,no-viewer)

.PHONY: run test test-shared check trial bench peers no-viewer

run: $(VENV)/product
	$(VENV)/bin/filmroom demo

test: $(VENV)/tools peers
	@# Hundreds of tests start the command, and where Python may not cache, each would compile it.
	@$(VENV)/bin/python -m compileall -q src
	$(VENV)/bin/pytest -n auto --maxprocesses 4

# Every test, with its archive in PostgreSQL and S3.
test-shared:
	TEST_BACKEND=shared $(MAKE) test

check: $(VENV)/tools
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports
	$(VENV)/bin/python hatch_build.py run check

trial: $(VENV)/tools
	sh scripts/try-install.sh wheel

bench: $(VENV)/tools
	@sh scripts/install-peers.sh bench
	PYTHONPATH=tests $(VENV)/bin/python -m benchmarks

peers:
	@sh scripts/install-peers.sh

$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Filmroom needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/product: $(SOURCES) | $(VENV)/bin/pip
	@echo Installing Filmroom and building its viewer. This takes a minute or two.
	$(INSTALL) --editable .
	@touch $@

$(VENV)/tools: $(SOURCES) | $(VENV)/bin/pip
	$(INSTALL) --editable '.[test]'
	@touch $@ $(VENV)/product
