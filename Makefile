PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

demo: .venv/.installed
	$(BIN)/krigeflow map data/meuse.csv --value zinc --crs EPSG:28992 --mask data/meuse-outline.geojson --out out

test: .venv/.installed
	$(BIN)/pytest -n 2 --dist loadfile

# mypy and import-linter need the package in its installed shape, with flows/ and tasks/ inside it.
lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/pip install --quiet --no-deps --no-compile --target build/typed .
	MYPYPATH=build/typed $(BIN)/mypy -p krigeflow
	PYTHONPATH=build/typed $(BIN)/lint-imports --no-cache

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[test,lint]'
	touch $@
