# Everything runs in a virtual environment with ROS 2 from wheels: no ROS installation is needed.

PYTHON ?= python3
JAZZY_PYTHON ?= python3.12
JOB ?=
OUT ?= out/demo
PYTEST_ARGS ?=
RUNS ?= 10000

# The wheels must not mix with a ROS installation that this shell has sourced.
ifdef ROS_DISTRO
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH RMW_IMPLEMENTATION ROS_DISTRO
endif
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: setup demo quick test test-jazzy campaign bench lint

setup: .venv/.installed

demo: setup
	.venv/bin/spray-planner demo $(if $(JOB),"$(JOB)",--learn) --out "$(OUT)"

quick: setup
	.venv/bin/python -m pytest --numprocesses 2 --dist loadfile --ignore test/ros -m "not slow" $(PYTEST_ARGS)

test: setup
	$(call run_tests,.venv)

test-jazzy: .venv-jazzy/.installed
	$(call run_tests,.venv-jazzy)

campaign: setup
	.venv/bin/python test/service/campaign.py $(RUNS)
	SPRAY_PLANNER_FUZZ=5000 .venv/bin/python -m pytest test/programs/test_fuzz.py

bench: setup
	.venv/bin/python -m benchmarks

lint: setup
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

.venv/.installed: setup.py test/requirements/tools.txt test/requirements/kilted.txt
	$(call install,$(PYTHON),ros)

# PYENV_VERSION lets pyenv's python3.12 run; it means nothing to any other.
.venv-jazzy/.installed: setup.py test/requirements/tools.txt test/requirements/jazzy.txt
	$(call install,PYENV_VERSION=3.12 $(JAZZY_PYTHON),ros-jazzy)

# The Python to start from, and the extra that holds the ROS wheels. pip byte-compiles no editable
# package, and where Python may not write, every command would then do so again.
define install
	test -x $(@D)/bin/pip || $(1) -m venv $(@D)
	$(@D)/bin/python -m pip install --editable ".[$(2),step]" $(addprefix -r ,$(filter %.txt,$^))
	$(@D)/bin/python -m compileall -q spray_planner
	$(@D)/bin/python -c "from spray_planner import Planner; Planner().warm_up()"
	touch $@
endef

define run_tests
	$(1)/bin/python test/interfaces/build.py
	$(1)/bin/python -m pytest --numprocesses 2 --dist loadfile $(PYTEST_ARGS)
endef
