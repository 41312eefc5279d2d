PYTHON ?= python3
BIN := .venv/bin
BOARD ?= pico
SHARED := ../shared
REFEREE ?= $(SHARED)/referee/referee.py
STUBS := .venv/stubs
PORTS := rp2 esp32 stm32

.PHONY: demo test lint types speed referee field chip charger released mistreat soak bench deploy

# A plain clone has no $(SHARED). A check whose script, $(1), lives there then says so and passes.
at_hand = $(if $(wildcard $(SHARED) $(1)),$(2),@echo 'Skipped $@: it needs $(1)')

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

# Scores the default tracker on a plant that shares no code with the project.
referee: .venv/.installed
	$(call at_hand,$(REFEREE),echo ramps thesis random measured steps drift clouds \
	    | xargs -n 1 -P 2 $(BIN)/python -B $(REFEREE))

# The same on that plant with real cells, real sensors and restless shade.
field: .venv/.installed
	$(call at_hand,$(SHARED)/referee/field.py,$(BIN)/python -B $(SHARED)/referee/field.py)

# Mistreats the Pico's image on an emulated RP2040: a pulled cable, a hang, an upgrade.
chip: .venv/.installed
	$(call at_hand,$(SHARED)/cases/chip.py,$(BIN)/python -B $(SHARED)/cases/chip.py)

# Plays ordinary days on which a charger must keep charging: a glitch, a flat battery, an open BMS.
charger: .venv/.installed
	$(call at_hand,$(SHARED)/cases/charger.py,$(BIN)/python -B $(SHARED)/cases/charger.py)

# Holds the package to each release's interface and stored files.
released: .venv/.installed
	$(call at_hand,$(SHARED)/released/check.py,$(BIN)/python -B $(SHARED)/released/check.py)

# Throws many random sequences of commands, unplugs and resets at the emulated Pico.
mistreat: .venv/.installed
	MISTREAT_SEEDS=40 $(BIN)/pytest -q -n auto tests/hil/targets/test_mistreatment.py

# Plays 300 random days against two rules. SEEDS=A:B plays only some.
soak: .venv/.installed
	PYTHONPATH=tests $(BIN)/python -m soak $(if $(SEEDS),--seeds $(SEEDS))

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
