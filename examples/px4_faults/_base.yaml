# Faults that only a Kalman filter can answer. Fly them with --backend px4 or gazebo.
extends: ../../scenarios/faults/_base.yaml
duration_s: 35
expect:
  final_mode: land
  max_path_error_m: {max: 3}
