description: The gyro reads 0.3°/s off, which PX4 learns.
extends: _base.yaml
events:
  - {at_s: 5, type: sensor, sensor: gyro, fault: bias, bias_dps: 0.3}
expect:
  sideslip_tracking_error_deg: {max: 10}  # the dither's amplitude
