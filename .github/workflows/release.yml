# Builds the files of a release. A tag also gets a draft release with them, which a person publishes.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      matrix:
        # An older Linux, so that the command runs with an older C library too.
        include:
          - { runner: ubuntu-22.04, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-22.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-15-intel, target: x86_64-apple-darwin }
          - { runner: macos-15, target: aarch64-apple-darwin }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: rustup update stable && rustup default stable
      - name: Build the command, and pack it with its man page and completions
        env:
          TARGET: ${{ matrix.target }}
        run: |
          cargo install --locked --path . --root package --no-track
          version=$(package/bin/torz --version | cut -d ' ' -f 2)
          [[ $GITHUB_REF_TYPE != tag || $GITHUB_REF_NAME == "v$version" ]]
          package/bin/torz --generate man > package/torz.1
          for shell in bash zsh fish; do
            package/bin/torz --generate "$shell" > "package/torz.$shell"
          done
          cp README.md CHANGELOG.md LICENSE-APACHE LICENSE-MIT package
          name=torz-$version-$TARGET
          mv package "$name"
          mkdir dist
          tar -czf "dist/$name.tar.gz" "$name"
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          args: --release --locked --out dist --target-dir target/wheel
          manylinux: auto
      - name: Use the wheel
        run: |
          pip install dist/*.whl
          python -I -c 'import torz; assert torz.decompress(torz.compress(b"wheel")) == b"wheel"'
      - uses: actions/upload-artifact@v6
        with:
          name: ${{ matrix.target }}
          path: dist

  sources:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - run: scripts/check-package
      - run: pipx run maturin sdist --out dist
      - run: cargo package --locked --no-verify && cp target/package/torz-*.crate dist
      - uses: actions/upload-artifact@v6
        with:
          name: sources
          path: dist

  draft:
    if: github.ref_type == 'tag'
    needs: [build, sources]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v6
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --draft --notes "See CHANGELOG.md." dist/*
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
