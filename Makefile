PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
VP := $(abspath $(BIN))/vp

.PHONY: demo test lint reproduce evaluate bench train docs pictures install

demo: install
	mkdir -p demo
	cd demo && $(VP) sample doppler -o clean.npy
	cd demo && $(VP) sample doppler --snr 10 -o signal.npy
	cd demo && $(VP) denoise signal.npy --theta 0.1 --reference clean.npy --plot denoise.png --force
	cd demo && $(VP) sample camera -o img.png
	cd demo && $(VP) compress img.png --cr 16 --compare vp-ortho,db2 --plot compress.png --force

test: install
	$(BIN)/python -m compileall -q vpcli  # once, for the many processes that the tests start
	$(BIN)/pytest -n auto

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Options go in ARGS, as in: make reproduce ARGS=--quick
reproduce: install
	$(BIN)/vp reproduce $(ARGS)

# The studies on real noise and of the codec. They download some 40 MB of benchmark sets.
evaluate: install
	$(BIN)/vp reproduce eval $(ARGS)

bench: install
	$(BIN)/python -m tests.benchmarks.run $(ARGS)

train: install
	$(BIN)/pip install --quiet --editable ".[train]"
	$(BIN)/python -m training.train $(ARGS)

docs: install
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . site
	@echo "Open site/index.html"

pictures: install
	$(BIN)/python docs/site/draw_pictures.py

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
