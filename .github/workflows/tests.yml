name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  # Static checks and every test, with those across hosts and on SLURM, which need root.
  everything:
    runs-on: ubuntu-latest
    container:
      image: python:3.11-bookworm
      options: --privileged --shm-size=2g
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run

  systems:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-15]
        python: ["3.11", "3.13", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Install from wheels alone
        run: 'python -m pip install --only-binary :all: -e ".[test]"'
      - name: Run the main commands
        run: |
          pipesweep run examples/hanoi.toml
          pipesweep report results/hanoi
          pipesweep optimize examples/district/district.toml
          pipesweep enumerate two-loop
      - name: Test
        # The tests that start Ray steer it with POSIX signals, which Windows lacks.
        # The commands above ran in the system's own encoding. The tests read their files as UTF-8.
        run: env -u CI PYTHONUTF8=1 pytest -m "${{ runner.os == 'Windows' && 'not ray' || '' }}"
