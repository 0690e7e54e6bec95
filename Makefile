PYTHON ?= python3
BIN := .venv/bin
# The manual, and all that its pages may link to.
LINKED := README.md CONTRIBUTING.md CITATION.cff docs examples configs leaderboard baselines reverselog_env

# The development set is installed without bytecode, most of which would never be read. So Python
# must keep what it compiles on import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run docs test mypy pytest lowest bench agents leaderboard

# Score the thesis's rules, the best heuristic and the agent, and write a report.
run: .venv/core.stamp
	$(BIN)/reverselog benchmark --policies cb+oof,base-stock+farsighted,watchful+farsighted,agent \
		--reference base-stock+farsighted --episodes 100 --report out/report.html

# Build the manual as a site in out/site. A broken link fails the build.
docs: .venv/docs.stamp
	rm -rf out/pages && mkdir -p out/pages
	cp -R $(LINKED) out/pages
	$(BIN)/mkdocs build

test: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	@$(MAKE) --no-print-directory --jobs 2 mypy pytest

mypy: .venv/dev.stamp
	$(BIN)/mypy

pytest: .venv/dev.stamp
	$(BIN)/pytest -n 2 --dist worksteal

# `make test` tries the wheel with the newest dependencies. This tries it with the oldest allowed.
lowest: .venv/dev.stamp
	UV_RESOLUTION=lowest-direct $(BIN)/pytest tests/release/test_installed.py

bench: .venv/dev.stamp
	-$(BIN)/pip install --quiet gym-invmgmt
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scoring.py
	$(BIN)/python benchmarks/suite.py

# Write docs/leaderboard.md from the result files.
leaderboard: .venv/core.stamp
	$(BIN)/python leaderboard/generate.py

# Retrain the agents behind the policy `agent`, and the leaderboard's PPO and SAC.
agents: .venv/dev.stamp
	$(BIN)/python benchmarks/train_agents.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ReverseLog needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/core.stamp: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/dev.stamp: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable ".[dev]"
	@touch $@ .venv/core.stamp

.venv/docs.stamp: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[docs]"
	@touch $@ .venv/core.stamp
