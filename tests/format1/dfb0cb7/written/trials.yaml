# Each seed has its own wind, and its own vehicle from the calibration's spread.
extends: _short.yaml
vehicle: fitted.yaml
wind: {mean_mps: 1}
trials: {pass_rate: 0.5, wind_spread: {strength_pct: 20, direction_deg: 10}}
