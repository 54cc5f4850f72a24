- name: battery-reserve-22-percent
  why: The default landing reserve is slightly larger, which only errs on the safe side.
  changes:
  - file: settings.py
    old: setting(20.0, "Land below this charge."
    new: setting(22.0, "Land below this charge."
- name: longer-default-check-timeout
  why: The check only waits longer for a link and a fix before it gives up.
  changes:
  - file: cli.py
    old: |2-
              default=30.0,
              metavar="SECONDS",
              help="how long to wait
    new: |2-
              default=45.0,
              metavar="SECONDS",
              help="how long to wait
- name: reword-mode-prompt
  why: Only the wording of a message to the pilot changes.
  changes:
  - file: mission.py
    old: 'not ready: select Position or Hold first, and then Offboard'
    new: 'not ready: select Position or Hold first, wait a second, and then select Offboard'
- name: reword-geofence-detail
  why: Only the detail text of a geofence ending changes, to name the limit too.
  changes:
  - file: safety.py
    old: '        return Outcome.GEOFENCE, f"{distance_m:.1f} m from the origin"'
    new: |2-
              limit = f"the fence is at {limits.geofence_radius_m:g} m"
              return Outcome.GEOFENCE, f"{distance_m:.1f} m from the origin ({limit})"
- name: log-battery-at-join
  why: It adds one line of output as the join begins.
  changes:
  - file: mission.py
    old: |2
              self._enter(Phase.JOIN)
    new: |2
              _logger.info("%.1f s: battery at %.0f %%", self._time_s, telemetry.battery_pct)
              self._enter(Phase.JOIN)
- name: log-column-for-time-in-phase
  why: The log gains a last column with a default, and logs are read by column name.
  changes:
  - file: mission.py
    old: |
      once no source is left that can hold that."""
    new: |
      once no source is left that can hold that."""
          phase_time_s: float = math.nan
          """How long the phase's timer has run."""
  - file: mission.py
    old: |2
                  self._height.height_m,
    new: |2
                  self._height.height_m,
                  self._time_s - self._since_s,
- name: python-version-in-log-header
  why: The log's header gains one more fact, which nothing depends on.
  changes:
  - file: cli.py
    old: |2
              "version": __version__,
    new: |2
              "version": __version__,
              "python": sys.version.split()[0],
- name: rename-leash-constant
  why: A private constant is renamed everywhere that it is used.
  changes:
  - file: trajectory.py
    old: _LEASH_M
    new: _MAX_LEAD_M
    count: 3
- name: rename-request-timer
  why: A private attribute is renamed everywhere that it is used.
  changes:
  - file: mission.py
    old: _next_request_s
    new: _request_due_s
    count: 5
- name: clamp-with-min-and-max
  why: The integrator's clamp is written another way, with the same result.
  changes:
  - file: seeker.py
    old: self.value = self._low if value < self._low else self._high if value > self._high else value
    new: self.value = min(max(value, self._low), self._high)
- name: extract-clamp-for-rates
  why: Two symmetric rate limits share one function that computes the same values.
  changes:
  - file: trajectory.py
    old: |2
              if abs(acceleration) > _MAX_ACCELERATION_MPS2:
                  acceleration = math.copysign(_MAX_ACCELERATION_MPS2, acceleration)
    new: |2
              acceleration = _limited(acceleration, _MAX_ACCELERATION_MPS2)
  - file: trajectory.py
    old: |2
              if abs(sideslip_rate) > _MAX_SIDESLIP_RATE_RAD_S:
                  sideslip_rate = math.copysign(_MAX_SIDESLIP_RATE_RAD_S, sideslip_rate)
    new: |2
              sideslip_rate = _limited(sideslip_rate, _MAX_SIDESLIP_RATE_RAD_S)
  - file: trajectory.py
    old: def stay(
    new: |-
      def _limited(value: float, most: float) -> float:
          return math.copysign(most, value) if abs(value) > most else value


      def stay(
- name: cost-returns-early-for-endurance
  why: The two branches of the cost swap places and give the same values.
  changes:
  - file: cost.py
    old: |2
              if self._per_metre:
                  speed_mps = math.hypot(telemetry.v_north_mps, telemetry.v_east_mps)
                  return self._filtered_w / max(speed_mps, self._speed_floor_mps)
              return self._filtered_w
    new: |2
              if not self._per_metre:
                  return self._filtered_w
              speed_mps = math.hypot(telemetry.v_north_mps, telemetry.v_east_mps)
              return self._filtered_w / max(speed_mps, self._speed_floor_mps)
- name: name-the-landing-modes
  why: A repeated tuple becomes one named constant with the same members.
  changes:
  - file: mission.py
    old: in (Mode.LAND, Mode.DESCEND)
    new: in _LANDING_MODES
    count: 2
  - file: mission.py
    old: |
      _SILENCE = Command()
    new: |
      _SILENCE = Command()
      _LANDING_MODES = (Mode.LAND, Mode.DESCEND)
- name: optional-verbose-flag
  why: A new flag, off by default, only shows debug output too.
  changes:
  - file: cli.py
    old: '    link.add_argument("--baud",'
    new: |2-
          link.add_argument("--verbose", action="store_true", help="show debug messages too")
          link.add_argument("--baud",
  - file: cli.py
    old: '    logging.basicConfig(level=logging.INFO, format="%(message)s")'
    new: |2-
          level = logging.DEBUG if options.verbose else logging.INFO
          logging.basicConfig(level=level, format="%(message)s")
- name: sync-log-twice-a-second
  why: The writing thread syncs more often, so a power cut costs less, and setpoints never wait for it.
  changes:
  - file: flight_log.py
    old: _SYNC_INTERVAL_S = 1.0
    new: _SYNC_INTERVAL_S = 0.5
  - file: flight_log.py
    old: synced every second, so a power cut costs the last second. A
    new: synced twice a second, so a power cut costs under a second. A
- name: larger-log-backlog
  why: A full disk is bridged for longer, at the cost of a few more megabytes of memory.
  changes:
  - file: flight_log.py
    old: _MAX_BACKLOG_LINES = 100_000
    new: _MAX_BACKLOG_LINES = 120_000
- name: settle-longer-before-seeking
  why: The vehicle flies steadily for one more second on the path before the search begins.
  changes:
  - file: mission.py
    old: _JOIN_SETTLE_S = 10.0
    new: _JOIN_SETTLE_S = 11.0
- name: slower-join
  why: The vehicle eases onto the path a little more gently.
  changes:
  - file: trajectory.py
    old: _JOIN_SPEED_MPS = 3.0
    new: _JOIN_SPEED_MPS = 2.7
- name: warn-nearer-the-origin
  why: A warning that never blocks a flight comes at 8 m from the origin instead of 10 m.
  changes:
  - file: readiness.py
    old: _NEAR_ORIGIN_M = 10.0
    new: _NEAR_ORIGIN_M = 8.0
- name: log-when-autopilot-is-heard
  why: One more line of output, given once, says which autopilot is followed.
  changes:
  - file: decoder.py
    old: |2
                  self.address = sender
    new: |2
                  self.address = sender
                  _logger.info("heard PX4: system %d, component %d", *sender)
