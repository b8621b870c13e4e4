# Every target creates the virtual environment it needs.
#   GPU=1      install the CUDA libraries; GPU=old for a V100 or an older card
#   BACKEND=jax   train on JAX, and install it in place of TensorFlow
#   DATA=DIR   Sleep-EDF or MASS on disk      COHORT=FILE   your own nights
#   JOBS=N     folds side by side             RECIPE=R      authors, released, paper, quick or FILE.toml
#   ARGS=...   any other options of `sleepnet reproduce`

# These names are common, so they count only on Make's command line, and not in the environment.
given = $(if $(filter command,$(origin $1)),$($1))

BIN := .venv/bin
comma := ,
WITH_GPU := $(if $(filter 1,$(call given,GPU)),gpu,$(if $(filter old,$(call given,GPU)),gpu-old))
ON_JAX := $(filter jax,$(call given,BACKEND))
INSTALLED := .venv/installed$(if $(ON_JAX),-jax)$(if $(WITH_GPU),-$(WITH_GPU))
WITH_BACKEND := $(if $(call given,BACKEND),--backend $(call given,BACKEND))
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal
PAPERS := tbme filterbank seqsleepnet stage-transition
OPTIONS := $(if $(call given,DATA),--data "$(call given,DATA)") $(if $(call given,COHORT),--cohort "$(call given,COHORT)") \
	$(if $(call given,RECIPE),--recipe $(call given,RECIPE)) $(if $(call given,JOBS),--jobs $(call given,JOBS)) $(WITH_BACKEND) $(call given,ARGS)

# The dev install leaves compiling to the first import. Without a kept result, every import of
# TensorFlow would compile it again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-all test-jax reference-data lint bench check-device constraints results reproduce-all $(PAPERS:%=reproduce-%)
.NOTPARALLEL:

install: $(INSTALLED)

$(BIN)/python:
	$(or $(call given,PYTHON),python3) -m venv .venv

$(INSTALLED): setup.cfg pyproject.toml constraints.txt | $(BIN)/python
ifeq ($(ON_JAX),)
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".$(if $(WITH_GPU),[$(WITH_GPU)])"
else
	@# An extra can only add packages, so this takes the list from setup.cfg and leaves two out.
	sed -n '/^install_requires/,/^$$/s/^ \{4\}//p' setup.cfg | grep -Ev '^(tensorflow|tf2onnx)' > .venv/jax.txt
	$(BIN)/python -m pip install --quiet -c constraints.txt -r .venv/jax.txt "jax$(if $(WITH_GPU),[cuda12])" \
		$(if $(filter gpu-old,$(WITH_GPU)),"nvidia-cudnn-cu12<9.11")
	$(BIN)/python -m pip install --quiet --no-deps -e .
endif
	touch $@

$(INSTALLED)-dev: setup.cfg pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -c constraints.txt -e ".[dev$(if $(WITH_GPU),$(comma)$(WITH_GPU))]"
	touch $@ $(INSTALLED)

demo: $(INSTALLED)
	$(BIN)/sleepnet demo $(WITH_BACKEND)

test: $(INSTALLED)-dev
	$(PYTEST)
	$(PYTEST) --backend jax -m essential

test-all: $(INSTALLED)-dev
	$(PYTEST) --thorough
	$(PYTEST) --thorough --backend jax

test-jax: $(INSTALLED)-dev
	$(PYTEST) --thorough --backend jax

reference-data: $(INSTALLED)-dev
	$(BIN)/python -m tests.fetch_reference

lint: $(INSTALLED)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npx --yes @biomejs/biome@2.6.11 ci --error-on-warnings  # the review page's script and style

.venv-peers/installed: benchmarks/peers.txt | $(BIN)/python
	$(BIN)/python -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet -r benchmarks/peers.txt
	touch $@

bench: $(INSTALLED)-dev .venv-peers/installed
	$(BIN)/python -m benchmarks.speed $(WITH_BACKEND) $(if $(call given,BENCH_OUT),--out "$(call given,BENCH_OUT)")

check-device: $(INSTALLED)
	$(BIN)/sleepnet check-device $(if $(WITH_GPU),--device gpu) $(WITH_BACKEND) $(call given,ARGS)

# Pin the newest versions that setup.cfg allows. On Python 3.14, TensorFlow needs a later h5py.
constraints: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --upgrade --upgrade-strategy eager -e ".[dev]"
	{ echo "# Written by 'make constraints'."; $(BIN)/python -m pip freeze --exclude-editable; } \
		| sed 's/^h5py==.*/&; python_version < "3.14"/' > constraints.txt

results: $(INSTALLED)
	cp tools/results_introduction.md results/introduction.md
	cp tools/results_remarks.toml results/remarks.toml
	$(BIN)/python -m tools.rewrite_results

$(PAPERS:%=reproduce-%): reproduce-%: $(INSTALLED)
	$(BIN)/sleepnet reproduce $* $(strip $(OPTIONS))

reproduce-all: $(PAPERS:%=reproduce-%)
