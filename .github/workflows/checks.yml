name: checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  everything:
    name: .ci/run
    runs-on: ubuntu-24.04
    # The script installs Debian's packages as root. Its tests use strace and user namespaces.
    container:
      image: rust:1.95-bookworm
      options: --privileged --init
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
          init-shell: none
      - run: .ci/run

  oldest-rust:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - name: Install the version that Cargo.toml promises
        run: rustup default "$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)"
      - run: cargo check --locked --workspace --all-targets
      - run: cargo test --locked --lib --test library --test frozen

  # The tests of the command need Linux, so macOS runs those of the library and one round trip.
  other-systems:
    strategy:
      fail-fast: false
      matrix:
        runner: [macos-15, macos-15-intel, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - run: rustup update stable && rustup default stable
      - run: cargo test --locked --lib --test library --test frozen
      - name: Archive a directory, and restore it
        run: |
          cargo run --locked -- --parity 5% docs -o "$RUNNER_TEMP/docs.torz"
          cargo run --locked -- -d "$RUNNER_TEMP/docs.torz"
          diff -r docs "$RUNNER_TEMP/docs"
      - run: cargo build --locked --package torz-c --package torz-hdf5

  miri:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - run: rustup toolchain install nightly --profile minimal --component miri,rust-src
      - run: scripts/test-miri
