PYTHON ?= python3
BIN := .venv/bin
BOARD ?= pico
REFEREE ?= ../shared/referee/referee.py
STUBS := .venv/stubs
PORTS := rp2 esp32 stm32

.PHONY: demo test lint types speed referee bench deploy

demo: .venv/.installed
	$(BIN)/suncrest demo

deploy: .venv/.installed
	$(BIN)/suncrest deploy --board $(BOARD) $(if $(PORT),--port $(PORT))

test: .venv/.installed
	$(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: .venv/.installed $(PORTS:%=$(STUBS)/%)
	$(BIN)/mypy
	for stubs in $(PORTS:%=$(STUBS)/%); do \
	    MYPYPATH=$$stubs $(BIN)/mypy --config-file firmware/mypy.ini --custom-typeshed-dir $$stubs || exit; \
	done

# Scores the default tracker on a plant that shares no code with the project, if it is at hand.
referee: .venv/.installed
	printf '%s\n' ramps thesis random measured steps drift clouds \
	    | xargs -n 1 -P 2 $(BIN)/python -B $(REFEREE)

bench: .venv/.installed
	REFEREE=$(REFEREE) $(BIN)/python benchmarks/write_figures.py

speed: .venv/.installed
	$(BIN)/python benchmarks/rig_speed.py
	$(BIN)/python benchmarks/log_speed.py
	$(BIN)/python benchmarks/fit_speed.py

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev,dask,micropython,mqtt,parquet,rp2040,visa,xlsx]'
	touch $@

$(STUBS)/%: | .venv/.installed
	$(BIN)/pip install --quiet --disable-pip-version-check --target $@ 'micropython-$*-stubs==1.29.*'
