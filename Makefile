PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
READY := .venv/.ready
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: setup data demo test lint proto lock bench accuracy up down chaos

setup: $(READY)

# uv takes seconds where pip takes minutes; pip is for an index that only its own settings name.
$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements.txt uv
	$(BIN)/uv pip install --quiet --system-certs --python .venv --no-deps --requirement requirements.txt || \
		$(BIN)/python -m pip install --quiet --no-deps --no-compile --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	-$(BIN)/python -m compileall -qq -j 0 -x '/(tests?|cfnlint|sympy)/' .venv/lib shared services simulator cli
	touch $@

# The public files that tests and benchmarks read, into EYEWALL_TEST_DATA.
data: $(READY)
	$(BIN)/python -m scenarios.fetch

demo: $(READY)
	$(BIN)/eyewall demo --out out/demo

# Kernels first, so that the workers do not each compile them. Tests on Kafka mostly wait, hence three for two cores.
test: $(READY)
	$(BIN)/eyewall compile
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist loadfile --durations 10

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint

proto: $(READY)
	$(BIN)/python -m grpc_tools.protoc -Iproto --python_out=shared --mypy_out=quiet:shared proto/eyewall/v1/*.proto
	$(BIN)/python -m grpc_tools.protoc -Iproto --grpc_python_out=shared proto/eyewall/v1/service.proto

lock: $(READY)
	$(BIN)/uv pip compile --quiet pyproject.toml --extra all --extra train --group dev \
		--no-header --no-annotate --output-file requirements.txt

# ONLY=radar runs just the scripts whose names start so.
bench: $(READY)
	for script in benchmarks/speed/$(ONLY)*.py; do OPENBLAS_NUM_THREADS=1 $(BIN)/python -m $$(echo $${script%.py} | tr / .) || exit 1; done

# One BLAS thread, as in the command: a network's fit depends on how its sums are rounded.
accuracy: $(READY)
	for script in benchmarks/accuracy/$(ONLY)*.py; do OPENBLAS_NUM_THREADS=1 $(BIN)/python -m $$(echo $${script%.py} | tr / .) || exit 1; done

# Kafka, the watcher and one process per service, on loopback. WATCH=DIR names the folder to take files from.
up: $(READY)
	@$(BIN)/python -m stack up $(if $(WATCH),--watch "$(WATCH)")

down: $(READY)
	@$(BIN)/python -m stack down

# VOLUMES=N and SEED=N vary the run.
chaos: $(READY)
	$(BIN)/python -m stack.chaos $(if $(VOLUMES),--volumes $(VOLUMES)) $(if $(SEED),--seed $(SEED))

-include deploy/check.mk
