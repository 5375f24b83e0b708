# Every target sets up what it needs, in .venv. Only Python 3.11+ and make must be there.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
LAYERS := bus heart sound devices formats runtime offline services deploy cli atomic errors moved sound_cards

export OPENBLAS_NUM_THREADS := 1
# A dozen processes start for each run: they should not each compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint bench train clean

run: .venv/run.ready  ## Hear the simulated patient, or: make run ARGS="119.hea --speed 2"
	@$(BIN)/cardiobus run $(ARGS)

test: lint
	$(BIN)/python -P -m cardiobus.runtime.kernels
	$(BIN)/pytest --numprocesses 4 --dist worksteal $(ARGS)

# The root is the package, and mypy can only find it under its name.
lint: .venv/test.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check --quiet .
	@mkdir -p .cache/mypy && ln -sfn ../.. .cache/mypy/cardiobus
	MYPYPATH=.cache/mypy $(BIN)/mypy $(addprefix -p cardiobus.,$(LAYERS))

bench: .venv/research.ready  ## All benchmarks, or: make bench ONLY="bus_cost chaos"
	$(BIN)/python benchmarks/all.py $(ONLY)

# Later models learn from what the earlier ones find, so the order matters.
TRAINERS := pulse.train detector.train waves.train "rhythm.train_beats --fresh" "rhythm.train_waveforms --fresh" apnea.train \
	heart_sounds.segmenter heart_sounds.verdict heart_sounds.normal_ranges

train: .venv/research.ready  ## Rebuild every model, or: make train ARGS="--data DIR"
	for trainer in $(TRAINERS); do $(BIN)/python -m training.$$trainer $(ARGS) || exit 1; done

clean:
	rm -rf .venv .cache .mypy_cache .pytest_cache .ruff_cache .hypothesis build *.egg-info

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cardiobus needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/run.ready: pyproject.toml | $(BIN)/pip
	@echo "Installing cardiobus into .venv. This happens once."
	@$(INSTALL) --editable .
	@touch $@

# The vendor's BITalino package checks our emulator. Its own dependencies need Bluetooth headers, and are not used.
.venv/test.ready: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[test]'
	$(INSTALL) --no-deps bitalino
	@touch $@ .venv/run.ready

.venv/research.ready: .venv/test.ready
	$(INSTALL) --editable '.[research]'
	@touch $@
