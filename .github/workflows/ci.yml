name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  ci:
    runs-on: ubuntu-latest
    # As root on Debian, .ci/run installs Chromium and Slurm. Slurm needs namespaces of its own.
    container:
      image: python:3.11-bookworm
      options: --privileged
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
  elsewhere:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      PYTHONUTF8: "1"  # the tests read and write their own files without naming an encoding
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install --constraint requirements.txt --editable ".[dev]"
      - run: fairfield run
        env:
          PYTHONUTF8: "0"
      - run: fairfield verify results
      # The other tests in tests/running need signals, namespaces or Slurm.
      - run: >-
          pytest -n auto --dist loadgroup src tests/config tests/geostatistics tests/guessing
          tests/plot_size tests/reading tests/reports tests/shared tests/surveys tests/trials
          tests/test_analyse.py tests/running/test_portability.py
