.PHONY: demo build deb test test-browser witnesses lint docs bench bench-fleet bench-graphs

# OSQP is built with CMake, and CMake 4 refuses its build file. Without a CMake 3, one is installed under target/.
CMAKE_3 := $(shell cmake --version 2>/dev/null | grep -o 'version 3\.')
ifeq ($(CMAKE_3),)
TOOLS := target/cmake/cmake/data/bin/cmake
export CMAKE := $(CURDIR)/$(TOOLS)
endif

demo: build
	target/release/amble demo

build: $(TOOLS)
	cargo build --release --locked -p amble

deb: build
	systemd/build-deb target/release/amble target/deb

test: $(TOOLS)
	cargo test --locked $(TEST_FLAGS)

# These two drive the binary that `make test` has built.
test-browser: node_modules
	node --test tests/browser/console.test.js

witnesses: target/witnesses
	AMBLE=$(CURDIR)/target/debug/amble PYTHONPATH=target/witnesses python3 -B -m pytest -q -p no:cacheprovider tests/witnesses

lint: $(TOOLS) target/python/mypy node_modules
	cargo fmt --all --check
	cargo clippy --locked --all-targets -- -D warnings
	target/python/bin/ruff check --no-cache --line-length 120 benches tests/witnesses
	PYTHONPATH=target/python python3 -m mypy --strict --ignore-missing-imports --cache-dir target/mypy benches
	npx eslint .
	npx tsc

# Rewrites the pages that are made from the settings' types.
docs: $(TOOLS)
	WRITE_DOCS=1 cargo test --locked --test amble docs::

# Times MPEPC's rollouts, and an NMPC step beside CasADi with IPOPT.
bench: $(TOOLS) target/casadi
	cargo run --release --locked -p amble-nav --example rollout_benchmark
	cargo build --release --locked -p amble-nav --example nmpc_benchmark
	PYTHONPATH=target/casadi python3 benches/nmpc.py target/release/examples/nmpc_benchmark

# Times the min-effort field, and gathers 10, 100 and 1,000 rovers. It takes about ten minutes on two cores.
bench-fleet: build
	cargo run --release --locked -p amble-nav --example route_benchmark
	python3 benches/fleet.py target/release/amble

# Optimises pose graphs beside GTSAM: make bench-graphs GRAPHS='a.g2o b.g2o'
bench-graphs: $(TOOLS) target/gtsam
	cargo build --release --locked -p amble-nav --example pose_graph_benchmark
	PYTHONPATH=target/gtsam python3 benches/pose_graph.py target/release/examples/pose_graph_benchmark $(GRAPHS)

node_modules: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	touch node_modules

target/witnesses: tests/witnesses/requirements.txt
	python3 -m pip install --quiet --upgrade --target target/witnesses --requirement $<
	touch target/witnesses

target/gtsam:
	python3 -m pip install --quiet --target target/gtsam gtsam

target/cmake/cmake/data/bin/cmake:
	python3 -m pip install --quiet --upgrade --target target/cmake "cmake<4"

target/casadi:
	python3 -m pip install --quiet --target target/casadi casadi

target/python/mypy:
	python3 -m pip install --quiet --upgrade --target target/python ruff mypy numpy
