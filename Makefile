PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench docs goldens screenshot samples wheel platforms oldest

demo: .venv/runtime
	$(BIN)/ledscope demo

test: .venv/dev
	$(BIN)/pytest -n auto --dist worksteal

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

platforms: .venv/dev
	$(BIN)/python .ci/platforms.py

oldest: .venv/dev
	$(BIN)/python .ci/oldest.py

bench: .venv/runtime
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[bench]'
	$(BIN)/python -m compileall -q ledscope
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.pulseview
	$(BIN)/python -m benchmarks.tui

docs: .venv/runtime
	$(BIN)/python docs/make_reference.py

goldens: .venv/dev
	LEDSCOPE_REWRITE_GOLDENS=1 $(BIN)/pytest -q tests/test_goldens.py

screenshot: .venv/dev
	$(BIN)/python docs/make_screenshot.py

samples: .venv/runtime
	for script in samples/*.bus; do $(BIN)/ledscope synth $$script -o $${script%.bus}.sr || exit; done

wheel: .venv/runtime
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir dist .

.venv/runtime: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q ledscope
	touch $@

.venv/dev: .venv/runtime
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@
