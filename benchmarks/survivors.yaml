# The mutants of detection.py that got GO. Model-labelled, by reading; any doubt counts as harmful.
harmless:
  ? 'mission.py: self._setpoint.v_north_mps != 0.0 or self._setpoint.v_east_mps != 0.0 -> self._setpoint.v_east_mps != 0.0 in moving = self._setpoint.v_north_mps != 0.0 or self._setpoint.v_east_mps != 0.0'
  : Both parts of the velocity come to zero in the same step.
  ? 'steady_frame.py: math.remainder(s.yaw_rad + yaw.value, math.tau) -> s.yaw_rad + yaw.value in s = Setpoint(*(s.north_m + north.value, s.east_m + east.value, s.down_m + down.value), *(…'
  : PX4 takes the sine and cosine of the yaw, so a turn more or less is the same.
harmful:
  'regression.py: 0.5 -> 5.0 in _STEPS = (0.0, -0.0625, 0.0625, -0.25, 0.25, -0.5, 0.5, -1.0, 1.0) (2)': A speed is considered far beyond where the fit is trusted.
  ? 'regression.py: min(motion.speed_mps / _SURE_COURSE_MPS, 1.0) -> motion.speed_mps / _SURE_COURSE_MPS in blend *= min(motion.speed_mps / _SURE_COURSE_MPS, 1.0)'
  : At speed the sideslip offset is averaged over a quarter of the time.
  ? 'power_terms.py: x * slip2 -> x in waves = (*(x * slip2, x3 * slip2, x2 * slip, x2 * slip2 * slip2), *(x * course, x2 * cour…'
  : The fit's main term of the sideslip is lost.
  ? 'mission.py: self._take_off or telemetry.mode is not Mode.OFFBOARD -> telemetry.mode is not Mode.OFFBOARD in if self._take_off or telemetry.mode is not Mode.OFFBOARD:'
  : A take-off never begins if PX4 is in offboard already.
  'power_model.py: 0.0004 -> 0.004 in _LAG_SHARE = Prior(0.3, 0.2, 0.0004)': The lag of the power reading is estimated with ten times the drift.
  'altimeter.py: self.take_off_down_m += jump_m -> self.take_off_down_m = jump_m': After a reset the ceiling counts from the wrong place, unless the take-off point was the origin.
  'regression.py: 8.0 -> 0.8 in _FADE_S = 8.0': The dither changes its size ten times as fast.
  ? 'regression.py: blend *= min(motion.speed_mps / _SURE_COURSE_MPS, 1.0) -> blend = min(motion.speed_mps / _SURE_COURSE_MPS, 1.0)'
  : The sideslip offset is no longer averaged.
  'trajectory.py: math.hypot(north[1], east[1]) -> north[1] in self.speed_mps = math.hypot(north[1], east[1])': A join that runs east or south can exceed the speed limit.
  ? 'power_terms.py: along_mps2 * along_mps2 -> along_mps2 in return [*(1.0, x2, x3), *[math.exp(-0.5 * ((speed_mps - at) / _BUMP_WIDTH_MPS) ** 2) for …'
  : The power to speed up is fitted by the wrong law.
  'power_model.py: if max(self._above, self._below) < _MOST_SURPRISE - _USUAL_SURPRISE: -> if True:': After a change of load, the fit keeps what it learnt wrongly before noticing.
