PYTHON ?= python3
# `make BIN= …` uses the active environment, such as conda's, in place of .venv.
BIN ?= .venv/bin/
READY := $(if $(BIN),.venv/ready)

.PHONY: reports test lint suite lab benchmarks

reports: $(READY)
	$(BIN)vv run $(dir $(wildcard data/examples/*/program.yaml))

# mypy uses one core, so the tests run beside it.
test: $(READY)
	$(MAKE) -j 2 lint suite

lint: $(READY)
	$(BIN)ruff check .
	$(BIN)ruff format --check .
	$(BIN)mypy

# The tests start many interpreters, which must share what they compile.
suite: $(READY)
	PYTHONDONTWRITEBYTECODE= $(BIN)pytest -n 2 --dist worksteal

# The environment goes on the path, so that a cell can run `!vv`.
lab: $(READY)
	$(if $(BIN),PATH="$$(cd $(BIN) && pwd):$$PATH") $(BIN)jupyter lab --ServerApp.root_dir=. --LabApp.default_url=/lab/tree/notebooks

benchmarks: $(READY)
	$(BIN)python -m benchmarks

# Most of what is installed is never imported, so it is not compiled in advance.
.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --no-compile --editable ".[test]"
	touch $@
