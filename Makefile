PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SAMPLE := --landuse sample_layers/landuse.tif --soil sample_layers/soil.gpkg \
	--subcatchments sample_layers/subcatchments.gpkg --id-field name \
	--lookup sample_layers/lookup.csv

.PHONY: demo test quick lowest promise lint bench docs plugin constraints

demo: $(VENV)/.installed
	$(BIN)/cn-gis build $(SAMPLE) --out demo/cn --overwrite
	$(BIN)/cn-gis runoff --basin demo/cn --storms sample_layers/storms.csv \
		--rain sample_layers/rain.csv --moisture api --map-storm 1996-11-09 --report \
		--out demo/runoff --overwrite

test: $(VENV)/.tested
	$(BIN)/python -m pytest -n auto --dist loadgroup

QUICK ?= basin hydrology options overlaying readers spatial storms writers
quick: $(VENV)/.tested
	$(BIN)/python -m pytest -n auto -q -m "not slow" $(addprefix tests/,$(QUICK))

# The tests that are not slow, with each dependency at the lowest version allowed that has a wheel.
LOWEST := build/lowest
lowest: $(VENV)/.tested
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		--extra parquet --extra xarray --output-file $(LOWEST)/versions.txt pyproject.toml >/dev/null
	$(BIN)/uv pip install --quiet --python $(LOWEST) --requirement $(LOWEST)/versions.txt \
		exactextract hypothesis lmoments3 openpyxl pytest pytest-xdist xlwt
	PYTHONPATH=$(CURDIR) $(LOWEST)/bin/python -m pytest -n auto -q -m "not slow" \
		--ignore tests/qgis --ignore tests/spatial/test_distributed.py --ignore tests/test_docs.py

# stored_model is a corrected result: open water now keeps CN 100 when a model scales the rest.
promise: $(VENV)/.tested
	$(BIN)/python ../shared/released/promise.py check stored_model

lint: $(VENV)/.tested
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.tested
	$(BIN)/python benchmarks/run.py $(CASES)

docs: $(VENV)/.tested
	$(BIN)/python scripts/make_reference.py
	$(BIN)/python scripts/make_pictures.py

plugin:
	$(PYTHON) scripts/make_plugin.py

constraints: $(VENV)/.tested
	$(BIN)/python scripts/make_constraints.py --upgrade

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(VENV)/.tested: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[test]"
	touch $@
