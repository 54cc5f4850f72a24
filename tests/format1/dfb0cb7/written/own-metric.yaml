extends: _short.yaml
metrics: [lab_metrics.py]
expect:
  least_voltage_v: {min: 13.2}
