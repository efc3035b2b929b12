PYTHON ?= python3
BIN := .venv/bin
EXTRAS ?= test

.PHONY: demo test test-ros test-windows lint

demo: .venv/.installed
	$(BIN)/neurohelm demo

test: .venv/.installed-$(EXTRAS)
	$(BIN)/pytest -n auto --dist worksteal $(PYTEST_ARGS)

# Against a real rclpy node. Source a ROS 2 install first.
ROS_PYTHON ?= python3
test-ros: .venv/.installed-test,ros2
	ROS_PYTHON=$(ROS_PYTHON) PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 \
		$(BIN)/pytest -p timeout tests/robots/ros2/with_rclpy.py $(PYTEST_ARGS)

# On Windows Python, under Wine. docs/windows.md lists what it needs.
test-windows:
	.ci/windows $(PYTEST_ARGS)

lint: .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_ARGS) -e .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_ARGS) -e ".[$*]"
	touch $@
