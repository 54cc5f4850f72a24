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
    timeout-minutes: 240
    defaults:
      run:
        shell: bash -el {0} # activates the environment
    env:
      # The URL of your own PX4 build, packed as "Your own CI" in docs/backends.md says.
      PX4_ARCHIVE: ${{ vars.PX4_ARCHIVE }}
      ESC_HARNESS_PX4: ${{ github.workspace }}/.px4
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
        with:
          environment-file: worlds/gazebo-environment.yml
          cache-environment: true
      - run: |
          set -o pipefail
          mkdir "$ESC_HARNESS_PX4"
          curl --fail --location "${PX4_ARCHIVE:?set the repository variable PX4_ARCHIVE}" |
            tar -xz -C "$ESC_HARNESS_PX4"
      - run: make install
      - run: .venv/bin/esc-harness doctor --backend gazebo
      # The gate flies scenarios with `trials` over seeds on the embedded backend, and the rest on Gazebo.
      # Its field flight keeps the clean sensors for which the limits of that scenario were set.
      - run: >-
          .venv/bin/esc-harness preflight scenarios/paper scenarios/wind scenarios/faults
          --settings scenarios/paper/01-range-box-6mps-60deg.yaml --set sensors=clean
          --backend gazebo --out results/gate
      # Then those with `trials` fly once on Gazebo. One flight may miss the limits on the search by
      # chance, so these are dropped. The outcome and the limits on safety and conduct still count.
      - if: ${{ !cancelled() }}
        run: >-
          .venv/bin/esc-harness run
          scenarios/paper/06-* scenarios/paper/08-* scenarios/paper/09-* scenarios/paper/10-*
          scenarios/wind/paper-* scenarios/wind/steady.yaml scenarios/wind/turbulence.yaml
          --backend gazebo --out results/one-seed --set trials=null
          --set expect.cost_convergence_time_s=null --set expect.final_cost_excess_pct=null
          --set expect.final_speed_error_mps=null --set expect.final_sideslip_error_deg=null
          --set expect.energy_saved_pct=null --set expect.perturbation_cost_pct=null
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: gazebo-results
          path: results
