PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
BENCHMARKS ?= channels scan proof scaling field lateness scada desk soak defects recording running slow_lines terminus

.PHONY: demo test kills layouts bench lint clean

demo: $(READY)
	$(BIN)/blockpost demo zagreb-klara

# More workers than cores, since the tests with real processes mostly wait.
# Bytecode is kept even where the environment turns that off, or each of those processes would compile the source.
test: $(READY)
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n 4 --dist worksteal

kills: $(READY)
	BLOCKPOST_KILLS=200 $(BIN)/pytest -q tests/blockpost/controller/test_kills.py

layouts: $(READY)
	$(BIN)/python -m benchmarks.layouts 500

bench: $(READY)
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit; done

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf .venv .venv-* build dist *.egg-info

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit("Blockpost needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[test,lint]'
	touch $@
