description: The compass reads 30° off. PX4 rejects it, so the sideslip that is flown stays true.
extends: _base.yaml
events:
  - {at_s: 5, type: sensor, sensor: compass, fault: bias, bias_deg: 30}
expect:
  sideslip_tracking_error_deg: {max: 10}  # the dither's amplitude
