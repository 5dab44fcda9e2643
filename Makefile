# Each target installs what it needs. See docs/development.md.

# QGIS runs on the system's Python, which need not be the first on PATH.
PYTHON := /usr/bin/python3
INSTALL := bash tools/install.sh
RUFF := .venv-lint/bin/ruff
# Not `python -m pytest`: with the root on sys.path, our processing/ would hide QGIS's.
PYTEST = $(PYTHON) /usr/bin/pytest-3 -c tests/pytest.ini $(if $(filter tests tests/% ./tests/% $(CURDIR)/tests/%,$(ARGS)),,tests) $(ARGS)
BENCHMARKS = $(sort $(wildcard benchmarks/bench_$(or $(ONLY),*).py))

export QT_QPA_PLATFORM := offscreen
ifneq ($(wildcard ../shared/data),)
export GEODEFORM_DATA ?= $(abspath ../shared/data)
endif

.PHONY: help install test lint format pytest test-other demo docs bench zip
.NOTPARALLEL:

help: ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 12

install: ## install QGIS, the libraries and the test tools
	@$(INSTALL) test lint

test: install lint pytest ## ruff, mypy and the tests; ARGS go to pytest

lint: ## ruff and mypy
	@$(INSTALL) lint
	@status=0; \
	$(RUFF) check . || status=1; \
	$(RUFF) format --check . || status=1; \
	bash tools/mypy.sh || status=1; \
	exit $$status

format: ## format the code and apply ruff's safe fixes
	@$(INSTALL) lint
	$(RUFF) check --fix-only .
	$(RUFF) format .

pytest: ## the tests alone; ARGS go to pytest
	@$(INSTALL) test
	$(PYTEST)

test-other: ## the tests on the other QGIS, in a chroot; ARGS go to pytest
	bash tools/other_qgis.sh $(PYTEST)

demo: ## a GeoPackage and a map of a synthetic fault network
	@$(INSTALL) runtime
	bash tools/demo.sh

docs: ## write the reference from the algorithms
	@$(INSTALL) runtime
	$(PYTHON) tools/reference.py

bench: ## every benchmark; ONLY=strain runs benchmarks/bench_strain.py
	$(if $(BENCHMARKS),,$(error There is no benchmarks/bench_$(or $(ONLY),*).py))
	@$(INSTALL) test
	@set -e; for script in $(BENCHMARKS); do echo "== $$script"; $(PYTHON) $$script $(ARGS); done

zip: ## dist/geodeform-VERSION.zip, for the QGIS plugin repository
	@$(INSTALL) zip
	@$(PYTHON) tools/make_zip.py
