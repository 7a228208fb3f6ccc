PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# uv installs in seconds what takes pip minutes. Only pip knows of an index that is set in its own
# configuration, so it takes over if uv fails.
install = $(BIN)/python -m uv pip install --quiet $(1) || $(BIN)/python -m pip install --quiet $(1)
PINNED := --constraint constraints.txt --editable
RECIPE := pyproject.toml constraints.txt

# Tests start many processes, and each would otherwise compile the whole package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench wheel-check constraints

demo: $(VENV)/installed
	$(BIN)/replikit demo

# Without Python 3.12 or later there is no OSRM, and the tests that need it are skipped.
test: $(VENV)/installed-dev
	-$(BIN)/python benchmarks/install_osrm.py
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadgroup \
		--no-loadscope-reorder

# mypy knows a package by its folder's name, so it is shown the checkout through a link.
lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p $(VENV)/src && ln -sfn ../.. $(VENV)/src/replikit
	MYPYPATH=$(VENV)/src $(BIN)/mypy $(addprefix -p replikit.,cli core deployments flows storage tasks)

# `make bench SCALE=0.1` for a quick look; `make bench ONLY=roads` for some of them.
SCALE ?= 1
bench: $(VENV)/installed-bench
	-$(BIN)/python benchmarks/install_osrm.py
	-$(BIN)/python -m pip install --quiet --no-deps ipumspy  # its pins clash with Prefect's
	for script in $$(grep -l 'read_scale(__doc__' benchmarks/$(ONLY)*.py); do \
		$(BIN)/python $$script --scale $(SCALE) || exit 1; \
	done

wheel-check: $(VENV)/installed-dev
	$(BIN)/python .ci/check_wheel.py

# Pins the versions that are installed now.
constraints:
	$(BIN)/python -m pip list --format freeze --exclude replikit --exclude pip > constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt uv

$(VENV)/installed: $(RECIPE) | $(BIN)/uv
	@echo "Installing replikit in $(VENV), once."
	$(call install,$(PINNED) .)
	touch $@

$(VENV)/installed-%: $(RECIPE) | $(BIN)/uv
	$(call install,$(PINNED) '.[$*]')
	touch $@ $(VENV)/installed
