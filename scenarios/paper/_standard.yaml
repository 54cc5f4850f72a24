# The standard method is the paper's yardstick: its time is reported, not asserted.
extends: _safe.yaml
tags: [paper, standard]
controller: {method: standard}
duration_s: 600
