- name: request-mode-without-fresh-report
  why: Hold or Land is asked for on a mode report up to a second old, so on PX4 up to v1.15 it can take the vehicle back from a pilot who has just taken over.
  changes:
  - file: mission.py
    old: |2-
              # Ask only on a fresh mode report. On an old one the pilot may already have taken over,
              # and the request would take the vehicle away again.
              confirmed = telemetry.mode_time_s >= self._time_s - dt_s
              if slow_enough and confirmed and self._request_is_due():
    new: '        if slow_enough and self._request_is_due():'
- name: takeoff-flag-kept-after-piloted-flight
  why: With --takeoff, a vehicle that a pilot has flown and landed without handing over is armed and launched again by itself.
  changes:
  - file: mission.py
    old: |2
              if telemetry.armed and not telemetry.landed:
                  self._take_off = False  # a pilot flies it, and must not be launched again on landing
    new: ''
- name: early-landings-brake-straight
  why: A low-battery or lost-height-source landing brakes along the tangent and comes down off the path, on ground that nobody has cleared.
  changes:
  - file: mission.py
    old: '        self._stop_on_path = self._safe_state is Request.LAND and is_on_path'
    new: '        self._stop_on_path = outcome is Outcome.COMPLETED'
- name: offer-setpoints-in-failsafe-hold
  why: A process restarted in the air takes PX4's failsafe Hold for the pilot's choice and sends setpoints, so the vehicle sets off again unasked.
  changes:
  - file: mission.py
    old: 'if telemetry.failsafe or self._time_s - telemetry.mode_time_s > _MODE_TIMEOUT_S:'
    new: 'if self._time_s - telemetry.mode_time_s > _MODE_TIMEOUT_S:'
- name: frozen-compass-only-warns
  why: The output says that the search pauses, but it goes on learning from a wrong heading and reports a sideslip that was not flown.
  changes:
  - file: mission.py
    old: |2-
              misleading = self._doubts_heading(telemetry) or self._follower.climbing
              reference = self._search.seek(math.nan if misleading else self._cost, dt_s)
    new: |2-
              self._doubts_heading(telemetry)
              cost = math.nan if self._follower.climbing else self._cost
              reference = self._search.seek(cost, dt_s)
- name: stop-signal-waits-for-holds
  why: A stop signal during either hold is ignored, so the vehicle flies on at speed for up to two minutes after the operator has stopped it.
  changes:
  - file: mission.py
    old: |2-
              elif self.asked_to_stop:
                  self._end(
    new: |2-
              elif self.asked_to_stop and self.phase <= Phase.SEEK:  # the holds end by themselves
                  self._end(
- name: stop-timeout-six-seconds
  why: From near top speed, braking and settling outlast the timeout, so the mission ends as link_lost and leaves the vehicle hovering when it should land.
  changes:
  - file: mission.py
    old: _STOP_TIMEOUT_S = 30.0
    new: '_STOP_TIMEOUT_S = 6.0  # a stop takes about five'
- name: position-doubt-never-cleared
  why: The timer of a passing invalid-position flag is never reset, so a second harmless flag later in the flight lands the vehicle at once.
  changes:
  - file: safety.py
    old: |2
              if t.position_valid:
                  self._first_invalid_s = math.inf
              else:
    new: |2
              if not t.position_valid:
- name: hold-when-height-source-is-lost
  why: With no source able to hold its height and no room to climb, the vehicle brakes off the path and hovers low on a drifting estimate instead of landing.
  changes:
  - file: safety.py
    old: 'Outcome.HEIGHT_SOURCE_LOST: Request.LAND,'
    new: 'Outcome.HEIGHT_SOURCE_LOST: Request.HOLD,'
- name: loaded-battery-by-present-power
  why: When the flight pack's current sensor fails, the cost and the charge pass to an avionics battery, which misleads the search and hides a low flight pack.
  changes:
  - file: batteries.py
    old: takes_over = battery.energy_j > _LEAD_TO_TAKE_OVER * loaded.energy_j + 1.0
    new: |-
      loaded_w = loaded.power_w if loaded.power_w > 0.0 else 0.0
                  takes_over = battery.power_w > _LEAD_TO_TAKE_OVER * loaded_w + 1.0
- name: rtk-float-counts-as-precise
  why: A float solution, whose height can be metres off, passes for a precise source, so check accepts a low path and the vehicle does not climb when the fix degrades.
  changes:
  - file: decoder.py
    old: and self.gps_fix_type == mavlink.GPS_FIX_TYPE_RTK_FIXED
    new: and self.gps_fix_type in (mavlink.GPS_FIX_TYPE_RTK_FLOAT, mavlink.GPS_FIX_TYPE_RTK_FIXED)
- name: refused-stream-is-asked-again
  why: PX4 v1.14 always refuses CURRENT_MODE, so the later streams never get their rates, and the fast default HIGHRES_IMU reads as a frozen compass that pauses the search.
  changes:
  - file: link.py
    old: |2-
                      # A refusal counts too: PX4 before 1.15 has no CURRENT_MODE.
                      del self._streams_to_ask[:1]
                      self._ask_for_stream()
    new: |2-
                      # A refused request is repeated at the next heartbeat.
                      if message.result == mavlink.MAV_RESULT_ACCEPTED:
                          del self._streams_to_ask[:1]
                          self._ask_for_stream()
- name: one-timeout-for-pause-and-silence
  why: After a stall of some seconds the process answers queued, outdated telemetry, and its setpoints pull the vehicle out of PX4's failsafe towards where it used to be.
  changes:
  - file: flight.py
    old: |2
          pause_limit_s = mission.settings.safety.link_timeout_s
          if math.isinf(silence_timeout_s):
              pause_limit_s = math.inf
    new: ''
  - file: flight.py
    old: pause_s > pause_limit_s
    new: pause_s > silence_timeout_s
- name: log-written-every-two-minutes
  why: Rows wait in memory to spare the SD card, so a crash or a power cut loses up to the last two minutes of the log.
  changes:
  - file: flight_log.py
    old: _SYNC_INTERVAL_S = 1.0
    new: '_SYNC_INTERVAL_S = 120.0  # spares the SD card'
- name: log-file-may-be-reused
  why: A second flight with the same --log file silently overwrites the log of the first.
  changes:
  - file: flight_log.py
    old: open(path, "xb", buffering=0)
    new: open(path, "wb", buffering=0)
  - file: flight_log.py
    old: '"""Writes a new log; an existing file is never overwritten."""'
    new: '"""Writes a new log."""'
- name: fly-drops-system-id
  why: On a shared link, fly ignores --system and follows, and commands, whichever PX4 it hears first.
  changes:
  - file: cli.py
    old: |2-
              link = Px4Link(transport, options.system, bool(settings.path.home_deg))
              outcome =
    new: |2-
              link = Px4Link(transport, None, bool(settings.path.home_deg))
              outcome =
- name: unsigned-centripetal-term
  why: In left turns the acceleration feed-forward points outwards, so on an anticlockwise or winding loop the vehicle swings metres off the path.
  changes:
  - file: trajectory.py
    old: centripetal = speed_mps * speed_mps * curvature
    new: 'centripetal = speed_mps**2 * abs(curvature)  # v² / r'
- name: gentler-braking
  why: A stop from 15 m/s now runs 94 m, far beyond the 50 m that is kept clear outside the geofence.
  changes:
  - file: trajectory.py
    old: _BRAKING_MPS2 = 3.0
    new: '_BRAKING_MPS2 = 1.2  # keeps a slung payload from swinging'
- name: join-always-moves-along
  why: On a large path close to the fence, a fast start carries the join's offset round to the far side and breaches the geofence before the search begins.
  changes:
  - file: trajectory.py
    old: |2
                  # The offset is carried along, and on the far side of the path it would point outwards.
                  if self._join.distance_m > self._room_m:
                      target_mps = 0.0
    new: ''
  - file: trajectory.py
    old: |2
              self._room_m = settings.safety.geofence_radius_m - self._path.reach_m
    new: ''
- name: turn-limit-from-mean-radius
  why: The speed cap is right for a circle but ignores the corners of a waypoint loop, which are flown far above the allowed turn acceleration.
  changes:
  - file: settings.py
    old: |2-
              turn_limit_mps = math.sqrt(
                  self.safety.max_turn_acceleration_mps2 / self.path.build().max_curvature_per_m
              )
    new: |2-
              radius_m = self.path.build().length_m / math.tau
              turn_limit_mps = math.sqrt(self.safety.max_turn_acceleration_mps2 * radius_m)
- name: power-spikes-rejected-above-600-w
  why: The ceiling suits the small quadcopter, but a larger vehicle always draws more, so it completes its flight without ever adapting.
  changes:
  - file: cost.py
    old: |2-


      class CostMeter:
    new: |2-

      _MOST_PLAUSIBLE_W = 600.0


      class CostMeter:
  - file: cost.py
    old: |2
                  return "not positive"
    new: |2
                  return "not positive"
              if power_w > _MOST_PLAUSIBLE_W:
                  return "implausible"
- name: last-power-bridges-dropouts
  why: While the power reading is bad, the range cost is a constant over the speed, so the search keeps adapting and runs towards the top speed.
  changes:
  - file: cost.py
    old: |2-
                  self._filtered_w = math.nan
                  return math.nan
              if self._filter_s
    new: |2-
                  pass  # the last good value bridges the gap
              elif self._filter_s
  - file: cost.py
    old: The cost now, or NaN while the power reading cannot be trusted.
    new: The cost now, or NaN until the first good power reading.
- name: sideslip-kept-within-half-turn
  why: The sideslip estimate sticks at 10° or 170° when the way downhill crosses the nose or the tail, and that wall is reported as the optimum.
  changes:
  - file: seeker.py
    old: |2
                  config.sideslip_gain,
    new: |2
                  config.sideslip_gain,
                  (0.0, math.pi),  # the cost repeats every half turn
- name: only-estimate-checked-for-nan
  why: A custom controller that returns a NaN reference beside a finite estimate is no longer stopped, and NaN setpoints go to PX4.
  changes:
  - file: search.py
    old: |2-
                  finite = math.isfinite(
                      reference.speed_mps
                      + reference.sideslip_rad
                      + estimate.speed_mps
                      + estimate.sideslip_rad
                  )
    new: '            finite = math.isfinite(estimate.speed_mps + estimate.sideslip_rad)'
- name: rest-wakes-only-on-higher-cost
  why: After a payload is dropped the cost falls, so a resting search never wakes and reports the old payload's optimum.
  changes:
  - file: rest.py
    old: 'if abs(mean / usual - 1.0) * 100.0 > most_pct:'
    new: 'if mean > usual * (1.0 + most_pct / 100.0):'
- name: ranging-trusts-px4-clearance
  why: A stuck or dead range finder still counts as live while PX4 reports a distance, so the vehicle stays low with no precise height instead of climbing.
  changes:
  - file: altimeter.py
    old: '    return math.isfinite(t.clearance_m) and not abs(t.time_s - t.range_time_s) > _RANGE_TIMEOUT_S'
    new: '    return math.isfinite(t.clearance_m)'
  - file: altimeter.py
    old: |
      # PX4's distance to the ground outlives the range finder, by seconds or for good.
      _RANGE_TIMEOUT_S = 1.5
    new: ''
  - file: altimeter.py
    old: a distance to the ground, and a working range finder behind it.
    new: a distance to the ground.
- name: position-jumps-not-accumulated
  why: A second reset of the position discards the offset of the first, so the setpoint leaps by that much and the path moves over other ground.
  changes:
  - file: steady_frame.py
    old: |2-
                  self._north_m += north_m
                  self._east_m += east_m
    new: '            self._north_m, self._east_m = north_m, east_m'
- name: terminating-fence-judged-by-path
  why: Check says READY with a PX4 fence that stops the motors inside the mission's own limits, so a small excursion or a climb drops the vehicle.
  changes:
  - file: limit_readiness.py
    old: math.ceil((own_m if stops else path_m) + _FENCE_ROOM_M)
    new: math.ceil(min(own_m, path_m) + _FENCE_ROOM_M)
- name: stick-override-bits-merged
  why: Either override bit now satisfies the stick check, so it passes PX4's default, with which the sticks do nothing in Offboard.
  changes:
  - file: pilot_readiness.py
    old: |2
          elif bits is not None and not int(bits) & _OVERRIDE_OFFBOARD:
              problem = f"do not override Offboard; COM_RC_OVERRIDE is {bits:g}, set it to 3"
          elif bits is not None and not int(bits) & _OVERRIDE_AUTO:
              problem = f"do not override Hold or Land; COM_RC_OVERRIDE is {bits:g}, set it to 3"
    new: |2
          elif bits is not None and not int(bits) & (_OVERRIDE_OFFBOARD | _OVERRIDE_AUTO):
              problem = f"do not override every mode; COM_RC_OVERRIDE is {bits:g}, set it to 3"
- name: shorter-power-lag-accepted
  why: Check says READY when the power lag is far shorter than the tested one, and the search then settles at a wrong speed.
  changes:
  - file: power_readiness.py
    old: 'if abs(sensor_s + filter_s - wanted_s) <= _LAG_TOLERANCE_S:'
    new: 'if sensor_s + filter_s <= wanted_s + _LAG_TOLERANCE_S:'
  - file: power_readiness.py
    old: The lag decides where the speed settles, so too little is as wrong as too much.
    new: The lag decides where the speed settles.
