extends: _short.yaml
sweep:
  controller.method: [adaptive, standard]
  samples: 2
  wind.mean_mps: {uniform: [0, 1]}
  seed: {integers: [1, 999]}
