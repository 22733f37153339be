.PHONY: demo build test lint docs

demo: build
	target/release/amble demo

build:
	cargo build --release --locked -p amble

test:
	cargo test --locked

lint:
	cargo fmt --all --check
	cargo clippy --locked --all-targets -- -D warnings

# Rewrites the pages that are made from the settings' types.
docs:
	WRITE_DOCS=1 cargo test --locked --test amble docs::
