PYTHON ?= python3
BIN := .venv/bin
# Tests start the command hundreds of times, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test slow-test system-test long-tests lowest-test lint wheel-test docs messages pictures bench

install: .venv/prepared

# uv installs in seconds what takes pip minutes.
.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --constraint constraints.txt --editable '.[dev]'
	touch $@

# This also leaves bytecode for the modules that are used, which are few of those installed.
.venv/prepared: .venv/installed
	$(BIN)/quakeline prepare
	touch $@

demo: install
	test -f demo/study.yaml || $(BIN)/quakeline init railway demo
	$(BIN)/quakeline run demo
	@echo "(Those need: source $(BIN)/activate)"
	@printf "\nThe report:\n"
	@$(BIN)/quakeline report demo

# Each worker has a core, so threads of linear algebra would only contend.
TESTING := OPENBLAS_NUM_THREADS=1
PYTEST := -P -m pytest --dist loadgroup --durations 10
QUICK := -m 'not slow and not system'

test: install
	$(TESTING) $(BIN)/python $(PYTEST) --numprocesses 2 $(QUICK)

slow-test: install
	$(TESTING) $(BIN)/python $(PYTEST) --numprocesses 2 -m 'slow and not system'

# One worker more than the cores, since these often wait for a schedule or a server.
system-test: install
	$(TESTING) $(BIN)/python $(PYTEST) --numprocesses 3 -m system

# Both of those at once, so that one computes while the other waits.
long-tests: install
	$(TESTING) $(BIN)/python $(PYTEST) --numprocesses 3 -m 'slow or system'

# Each library that pyproject.toml names, at the lowest version that it allows.
lowest-test: .venv/installed
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python .venv/lowest/bin/python --resolution lowest-direct \
		--editable '.[dask,raster]'
	$(BIN)/uv pip freeze --quiet --python .venv/lowest/bin/python --exclude-editable > .venv/lowest/pins
	$(BIN)/uv pip install --quiet --python .venv/lowest/bin/python --constraint .venv/lowest/pins \
		--editable '.[dev]'
	$(TESTING) .venv/lowest/bin/python $(PYTEST) --numprocesses 2 $(or $(TESTS),$(QUICK))

# mypy needs the package's folder to bear its name, and a clone's may be anything.
lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	mkdir -p .venv/typing && ln -sfn ../.. .venv/typing/quakeline
	cd .venv/typing && ../bin/mypy --config-file ../../pyproject.toml --package quakeline

wheel-test: .venv/installed
	bash .ci/wheel-test

docs: install
	$(BIN)/python docs/generate.py

messages: install
	$(BIN)/python tests/catalogue.py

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
