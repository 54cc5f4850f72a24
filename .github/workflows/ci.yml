# The project's own checks. ci/github-workflow.yml is the template for flying your scenarios.
name: ci

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    name: Python ${{ matrix.python }}
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        python: ["3.10", "3.15"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: make lint
      - run: make docs
      - run: make test

  lowest:
    name: Lowest dependency versions
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.10"
      - run: pip install uv
      - run: uv venv --seed --python python .venv
      - run: uv pip install --resolution lowest-direct --editable '.[dev]'
      # import-linter, which this job does not run, asks for a newer Rich than the harness does.
      - run: uv pip install --resolution lowest-direct --upgrade-package rich --editable .
      - run: .venv/bin/pytest -n 2
