PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo test test-long lint docs wheel lowest accuracy bench lock

demo: $(READY)
	$(BIN)/wetsky demo products/demo

# Many tests start the command afresh, so compile it once.
test: $(READY)
	$(BIN)/python -m compileall -q pipeline
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not long"

test-long: $(READY)
	$(BIN)/pytest -q -n 2 --dist worksteal -m long

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(READY)
	$(BIN)/python docs/generate.py
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs docs/_build

# Try the package with nothing but its own dependencies, away from the checkout: from a wheel, and
# then from the git URL of the last commit.
wheel: $(READY)
	rm -rf dist
	$(BIN)/hatchling build --target wheel
	away=$$(mktemp -d) && trap 'rm -rf "$$away"' EXIT && $(PYTHON) -m venv "$$away" && \
		"$$away/bin/pip" install --quiet --constraint requirements.lock dist/*.whl && \
		cd "$$away" && bin/wetsky table1 && bin/wetsky demo && \
		bin/pip install --quiet --no-deps --force-reinstall "git+file://$(CURDIR)" && \
		bin/wetsky table1 --out from-git && bin/wetsky demo demo-from-git

# Needs uv. Run the tests with the oldest version of each dependency that pyproject.toml allows.
lowest:
	away=$$(mktemp -d) && trap 'rm -rf "$$away"' EXIT && uv venv --quiet --python 3.11 "$$away" && \
		export VIRTUAL_ENV="$$away" && \
		uv pip install --quiet --resolution lowest-direct --editable '.[tables]' && \
		uv pip install --quiet pytest pytest-xdist hypothesis markdown-it-py playwright sphinx && \
		"$$away/bin/pytest" -q -n 2 --dist worksteal -m "not long"

accuracy: $(READY)
	$(BIN)/python -m benchmarks.accuracy $(PARTS)

# Compiled, as an installed package is.
bench: $(READY)
	$(BIN)/python -m compileall -q pipeline
	$(BIN)/python -m benchmarks.run $(BENCH)

# Needs uv. The lock file holds versions and nothing else.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --extra dev \
		--no-header --no-annotate --output-file requirements.lock pyproject.toml

$(READY): requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
