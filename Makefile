# Every target creates the virtual environment it needs.
#   GPU=1      install TensorFlow's CUDA extra; GPU=old for a V100 or an older card
#   DATA=DIR   Sleep-EDF or MASS on disk      COHORT=FILE   your own nights
#   JOBS=N     folds side by side             RECIPE=R      authors, released, paper, quick or FILE.toml
#   ARGS=...   any other options of `sleepnet reproduce`

PYTHON ?= python3
BIN := .venv/bin
comma := ,
WITH_GPU := $(if $(filter 1,$(GPU)),gpu,$(if $(filter old,$(GPU)),gpu-old))
INSTALLED := .venv/installed$(if $(WITH_GPU),-$(WITH_GPU))
PAPERS := tbme filterbank seqsleepnet stage-transition
OPTIONS := $(if $(DATA),--data "$(DATA)") $(if $(COHORT),--cohort "$(COHORT)") \
	$(if $(RECIPE),--recipe $(RECIPE)) $(if $(JOBS),--jobs $(JOBS)) $(ARGS)

# The dev install leaves compiling to the first import. Without a kept result, every import of
# TensorFlow would compile it again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test lint bench check-device constraints reproduce-all $(PAPERS:%=reproduce-%)
.NOTPARALLEL:

install: $(INSTALLED)

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(INSTALLED): setup.cfg pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".$(if $(WITH_GPU),[$(WITH_GPU)])"
	touch $@

$(INSTALLED)-dev: setup.cfg pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -c constraints.txt -e ".[dev$(if $(WITH_GPU),$(comma)$(WITH_GPU))]"
	touch $@ $(INSTALLED)

demo: $(INSTALLED)
	$(BIN)/sleepnet demo

test: $(INSTALLED)-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(INSTALLED)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npx --yes @biomejs/biome@2.6.11 ci --error-on-warnings  # the review page's script and style

bench: $(INSTALLED)-dev
	$(BIN)/python -m benchmarks.speed $(if $(BENCH_OUT),--out "$(BENCH_OUT)")

check-device: $(INSTALLED)
	$(BIN)/sleepnet check-device $(if $(WITH_GPU),--device gpu) $(ARGS)

# Pin the newest versions that setup.cfg allows.
constraints: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --upgrade --upgrade-strategy eager -e ".[dev]"
	{ echo "# Written by 'make constraints'."; $(BIN)/python -m pip freeze --exclude-editable; } > constraints.txt

$(PAPERS:%=reproduce-%): reproduce-%: $(INSTALLED)
	$(BIN)/sleepnet reproduce $* $(strip $(OPTIONS))

reproduce-all: $(PAPERS:%=reproduce-%)
