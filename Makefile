PYTHON ?= python3
BIN := .venv/bin
CLIENT := clients/typescript
HAS_NODE := $(shell node -e 'process.exit(+(parseInt(process.versions.node) < 20))' 2>/dev/null && command -v npm)

.PHONY: setup demo bank test client client-types has-node

setup: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable ".[dev]"
# pip would compile on one core, and the libraries' own tests too.
	-$(BIN)/python -m compileall -qq -j 0 -x '/site-packages/.*/tests/' .venv/lib
	touch $@

demo: setup
	$(BIN)/biowatch demo $(if $(DATA),--data "$(DATA)")

bank: setup client
	$(BIN)/python examples/bank/run.py $(if $(PORT),--port $(PORT))

test: setup $(if $(HAS_NODE),client)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --num-workers 2
	$(BIN)/lint-imports
ifdef HAS_NODE
	cd $(CLIENT) && npm run --silent lint
else
	@echo "Skipping the TypeScript client's checks: they need Node 20 or later, with npm."
endif
# Two workers fill two cores, so BLAS's own threads would only wait for each other.
# Many tests start a process, which without cached bytecode would compile the package again.
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
		$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

$(CLIENT)/node_modules/.installed: $(CLIENT)/package-lock.json
	$(if $(HAS_NODE),,$(error The client needs Node 20 or later, with npm))
	cd $(CLIENT) && npm ci --ignore-scripts --no-audit --no-fund
	touch $@

client: $(CLIENT)/node_modules/.installed
	cd $(CLIENT) && npm run --silent build

client-types: setup $(CLIENT)/node_modules/.installed
	$(BIN)/python scripts/print_openapi.py | (cd $(CLIENT) && npm run --silent types)

has-node:
	@echo $(HAS_NODE)
