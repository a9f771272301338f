# Each target installs what it lacks. PG_CONFIG names the server, and ARGS is passed on.
PG_CONFIG ?= pg_config
export PG_CONFIG

BIN := .venv/bin
PYTHON_RUN := $(BIN)/python -m
SUDO ?= $(shell [ -w "$$($(PG_CONFIG) --pkglibdir 2>/dev/null)" ] || [ "$$(id -u)" = 0 ] || echo sudo)
PG_CONFIG_PATH = "$$(command -v $(PG_CONFIG))"
COMPILE := $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 \
	--generate-hashes --no-header --no-annotate

.PHONY: help demo test lint bench audit install uninstall lock clean runtime dev

help: ## list the targets
	@sed -nE 's/^([a-z]+):.*## (.*)/  make \1\t\2/p' Makefile | expand -t 20

demo: dev ## mirror real survey data on a throwaway server
	$(PYTHON_RUN) benchmarks.demo $(ARGS)

test: dev ## run the tests
	$(PYTHON_RUN) pytest --numprocesses 2 --dist loadfile $(ARGS)

lint: dev ## check style, types, the privacy boundary and the SQL
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(PYTHON_RUN) scripts.check_sql

bench: dev ## measure accuracy and speed
	$(PYTHON_RUN) benchmarks $(ARGS)

audit: dev ## measure a lower bound on epsilon
	$(PYTHON_RUN) benchmarks.audit $(ARGS)

install: runtime ## install the extension into the server (CUDA=1 for a GPU)
	$(SUDO) $(BIN)/python -B -m privlava_pg install --server --pg-config $(PG_CONFIG_PATH) \
		$(if $(CUDA),--cuda) $(if $(PYTHON),--python $(PYTHON))

uninstall: runtime ## remove the extension from the server
	$(SUDO) $(BIN)/python -B -m privlava_pg uninstall --pg-config $(PG_CONFIG_PATH)

lock: dev ## lock the dependencies again (ARGS=--upgrade for newer versions)
	$(COMPILE) $(ARGS) --group dev -o requirements/dev.txt
	$(COMPILE) --constraints requirements/dev.txt -o requirements/runtime.txt
	$(COMPILE) --constraints requirements/dev.txt --extra cuda -o requirements/cuda.txt

clean: ## remove .venv and the caches
	rm -rf .venv build dist .*_cache

runtime dev:
	@scripts/setup $@
