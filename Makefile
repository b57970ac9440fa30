PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/pip install --quiet --constraint constraints.txt
# With no cached bytecode, each of the tests' many processes would compile the project anew.
export PYTHONDONTWRITEBYTECODE :=
# One more than 2 cores, since tests of servers and browsers spend much of their time waiting.
WORKERS ?= 3
# Waiting for the disk to sync is much of a test's time, so its files go to memory if there is room.
IN_MEMORY := $(shell df -Pk /dev/shm 2>/dev/null | awk 'NR == 2 && $$4 > 4e6 {print "PYTEST_DEBUG_TEMPROOT=" $$6}')
PYTEST := $(IN_MEMORY) OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n $(WORKERS) --dist worksteal

.PHONY: demo test services quick lint wheels test-install

demo: $(VENV)/.installed
	$(BIN)/oxyplan demo $(ARGS)

test: services $(VENV)/.installed-dev
	$(PYTEST) $(ARGS)

services: | $(BIN)/pip
	tests/support/install-services $(BIN)

# The unit tests, less their two slowest files. They need no server and no browser.
quick: $(VENV)/.installed-dev
	$(PYTEST) tests/unit $(ARGS) \
		--ignore tests/unit/test_forecast_backtest.py --ignore tests/unit/files/test_properties.py

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# All that an install with no internet needs, for this Python and this platform.
wheels: | $(BIN)/pip
	rm -rf wheels
	$(BIN)/pip wheel --quiet --constraint constraints.txt --wheel-dir wheels .
	$(BIN)/python deploy/wheel_notice.py wheels

test-install: wheels
	tests/support/install-offline $(BIN)/python wheels

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "oxyplan needs Python 3.11 or later")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable .
	touch $@

# Most of the libraries' modules are never imported, so each is compiled on first use.
$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --no-compile --editable '.[dev]'
	touch $@ $(VENV)/.installed
