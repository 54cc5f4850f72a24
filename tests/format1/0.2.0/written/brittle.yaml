# It passes as written, and raises after a fault of the power sensor.
extends: _short.yaml
duration_s: 10
controller: {class: "brittle.py:Brittle"}
