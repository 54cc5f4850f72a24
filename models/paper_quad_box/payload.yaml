# The paper's box. `esc-harness fit` reproduces the fitted values; see docs/model.md.
format: 1
mass_kg: 0.1                          # published
size_m: [0.115, 0.18, 0.08]           # published; carried crosswise is assumed
max_speed_mps: 12                     # published
drag:
  area_m2: 0.00783                    # fitted
  broadside_area_m2: 0.0275           # fitted
  best_sideslip_deg: 96.1             # fitted
download_fraction: 0.0323             # fitted
download_fade_mps: 4                  # assumed
