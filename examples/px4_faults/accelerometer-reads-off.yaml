description: The accelerometer reads 0.5 m/s² off, and PX4 believes that it sinks. The vehicle must not fly away.
extends: _base.yaml
events:
  - {at_s: 5, type: sensor, sensor: accelerometer, fault: bias, bias_mps2: 0.5}
expect:
  # PX4's own height is about 5 m low. The barometer may lag by 1.5 m, and PX4 holds off its setpoint.
  max_height_error_m: {max: 10}
