PYTHON ?= python3
BIN := .venv/bin
STUBS := .venv/stubs

.PHONY: demo test lint types speed

demo: .venv/.installed
	$(BIN)/suncrest demo

test: .venv/.installed
	$(BIN)/pytest -q -n auto

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: .venv/.installed $(STUBS)/rp2
	$(BIN)/mypy
	MYPYPATH=$(STUBS)/rp2 $(BIN)/mypy --config-file firmware/mypy.ini --custom-typeshed-dir $(STUBS)/rp2

speed: .venv/.installed
	$(BIN)/python benchmarks/rig_speed.py

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev,micropython]'
	touch $@

$(STUBS)/%: | .venv/.installed
	$(BIN)/pip install --quiet --disable-pip-version-check --target $@ 'micropython-$*-stubs==1.29.*'
