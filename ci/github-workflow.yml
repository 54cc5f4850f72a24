# Copy to .github/workflows/ in a repository that holds esc-harness and your scenarios.
name: flights

on:
  push:
  pull_request:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  embedded:
    if: github.event_name != 'schedule'
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
          cache: pip
      - run: pip install .
      - run: esc-harness run scenarios/paper scenarios/wind scenarios/faults --out results
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: embedded-results
          path: results

  gazebo:
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-24.04
    timeout-minutes: 180
    steps:
      - uses: actions/checkout@v4
      - run: docker build -f ci/Dockerfile -t esc-harness .
      - run: docker run --rm esc-harness doctor --backend gazebo
      - run: >-
          docker run --rm -v "$PWD:/project" esc-harness
          run scenarios/paper scenarios/wind scenarios/faults --backend gazebo --out results
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: gazebo-results
          path: results
