PYTHON ?= python3
BIN := .venv/bin
# Tests start the command hundreds of times, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test system-test lint wheel-test docs pictures bench

install: .venv/installed

# uv installs in seconds what takes pip minutes. Compiled bytecode halves the time to import.
.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode \
		--constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	test -f demo/study.yaml || $(BIN)/quakeline init railway demo
	$(BIN)/quakeline run demo
	@echo "(Those need: source $(BIN)/activate)"
	@printf "\nThe report:\n"
	@$(BIN)/quakeline report demo

# One more than the cores, since some tests mostly wait for a schedule or a server.
PYTEST := $(BIN)/pytest --numprocesses 3 --dist loadfile

test: install
	$(PYTEST) -m 'not system'

system-test: install
	$(PYTEST) -m system

# mypy needs the package's folder to bear its name, and a clone's may be anything.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	mkdir -p .venv/typing && ln -sfn ../.. .venv/typing/quakeline
	cd .venv/typing && ../bin/mypy --config-file ../../pyproject.toml --package quakeline

wheel-test: install
	bash .ci/wheel-test

docs: install
	$(BIN)/python docs/generate.py

pictures: install
	$(BIN)/python docs/pictures.py

# OpenQuake asks for GDAL, which has no wheel and which its risk calculator does without.
bench: install
	$(BIN)/uv pip install --quiet --python $(BIN)/python --target .venv/peers ortools
	test -x .venv/aequilibrae/bin/python || $(BIN)/uv venv --quiet --python $(BIN)/python .venv/aequilibrae
	$(BIN)/uv pip install --quiet --python .venv/aequilibrae/bin/python 'aequilibrae==1.7.*'
	test -x .venv/openquake/bin/python || $(BIN)/uv venv --quiet --python $(BIN)/python .venv/openquake
	echo 'gdal; sys_platform == "never"' > .venv/openquake/override.txt
	$(BIN)/uv pip install --quiet --python .venv/openquake/bin/python \
		--override .venv/openquake/override.txt 'openquake.engine==3.26.*'
	$(BIN)/python benchmarks/run.py $(ONLY)
