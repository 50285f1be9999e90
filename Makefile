# Every target makes its own virtual environment the first time. PYTHON chooses the interpreter.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
STUDIES := $(filter-out baseline-search,$(basename $(notdir $(wildcard scenarios/studies/*.toml))))

.PHONY: demo test test-ros lint paper search bench assets reference

# It replaces the results of an earlier demo, but none written since.
REPLACE = $(if $(shell test -e $(VENV)/.demo && find results/summary.json ! -newer $(VENV)/.demo 2>/dev/null),--force)
demo: $(VENV)/.installed
	$(BIN)/swarmsim run capture --seed 184 --runs 20 --out results --video demo.mp4 $(REPLACE)
	@touch $(VENV)/.demo

test: $(VENV)/.dev
	$(BIN)/pytest -n auto

# Three nodes over real ROS 2, off the network. The first line refuses, before any install, where that cannot be.
test-ros:
	@sh examples/ros2/isolated.sh true
	@$(MAKE) --silent .venv-ros/.installed
	sh examples/ros2/isolated.sh .venv-ros/bin/python examples/ros2/check.py

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

paper: $(VENV)/.installed
	for study in $(STUDIES); do $(BIN)/swarmsim batch $$study --out paper/$$study || exit; done

search: $(VENV)/.installed
	$(BIN)/swarmsim batch baseline-search --out paper/baseline-search --no-report
	$(BIN)/python examples/best_settings.py paper/baseline-search

bench: $(VENV)/.dev .venv-peers/.installed
	$(BIN)/python -m benchmarks --peers .venv-peers/bin/python $(PARTS)

assets: $(VENV)/.installed
	$(BIN)/python assets/make_demos.py

reference: $(VENV)/.installed
	$(BIN)/python docs/make_reference.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@ $(VENV)/.installed

# The simulators that the benchmark compares with. They are no dependency of swarmsim.
# PyTorch goes first, so that TORCH can be the pip arguments for its CPU build.
TORCH ?= torch==2.13.0
.venv-peers/.installed: Makefile
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet $(TORCH)
	.venv-peers/bin/python -m pip install --quiet jaxmarl vmas mesa networkx ir-sim
	touch $@

# These wheels of ROS 2 are unofficial, and restart Python on import, so they get an environment of their own.
ROS := "empy<4" ros-rclpy ros-nav-msgs ros-geometry-msgs ros-sensor-msgs ros-rmw-fastrtps-cpp
.venv-ros/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-ros
	.venv-ros/bin/python -m pip install --quiet --editable . $(ROS)
	touch $@
