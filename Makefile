PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup run digest docs site test lint test-oldest test-newest test-windows

setup: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

run: setup
	$(BIN)/python run.py -m pattern=default,cross_x alpha=0.1,0.05 episodes=30k

# Declares that the learning code still gives the released results, once the recorded ones agree.
digest: setup
	$(BIN)/python -m pytest --quiet tests/released/test_bits.py
	$(BIN)/python -m td2048.config.code_digest

docs: setup
	$(BIN)/python docs/make_keys.py
	$(BIN)/python docs/make_api.py
	$(MAKE) site

site: setup
	$(BIN)/sphinx-build --quiet --fail-on-warning --nitpicky --fresh-env --conf-dir docs . build/site
	cp build/site/README.html build/site/index.html

test: setup
	$(BIN)/python -m pytest --numprocesses=2 --dist=loadfile --no-loadscope-reorder

# mypy and import-linter need analysis/ where it is installed: inside td2048/.
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/lint && mkdir -p build/lint
	cp -R td2048 hydra_plugins run.py benchmarks docs/*.py build/lint && cp -R analysis build/lint/td2048
	cd build/lint && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../mypy .
	cd build/lint && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache

# The tests on other versions and on Windows. CONTRIBUTING.md says what they need. TESTS picks some of them.
NEWEST_PYTHON ?= python3.14
PYTEST = -m pytest --dist=loadfile --no-loadscope-reorder --numprocesses=$(or $(WORKERS),2) $(TESTS)
UV := $(BIN)/uv

$(UV): | setup
	$(BIN)/python -m pip install --quiet uv

test-oldest: $(UV)
	$(UV) venv --quiet --clear --python $(BIN)/python build/oldest
	$(UV) pip install --quiet --python build/oldest --resolution lowest-direct --requirement pyproject.toml
	$(UV) pip install --quiet --python build/oldest --editable '.[dev]'
	build/oldest/bin/python $(PYTEST)

test-newest: $(UV)
	$(UV) venv --quiet --clear --python $(NEWEST_PYTHON) build/newest
	$(UV) pip install --quiet --python build/newest --editable '.[dev]'
	build/newest/bin/python $(PYTEST)

test-windows: $(UV)
	tests/under_wine.sh $(PYTEST)
