- name: lock-in
  class: LockIn
  correct: true
  plain: &range_box
    objective: range
    payload: box
    start: {speed_mps: 7, sideslip_deg: 75}
    duration_s: 120
    hold_s: 0
    expect:
      final_cost_excess_pct: {max: 5}

- name: pattern-search
  class: PatternSearch
  correct: true
  plain: *range_box

- name: motion-fit
  class: MotionFit
  correct: true
  plain: &range_loop
    objective: range
    payload: none
    path:
      type: waypoints
      waypoints_m:
      - [45, 0]
      - [25, 32]
      - [-25, 32]
      - [-45, 0]
      - [-25, -32]
      - [25, -32]
    start: {speed_mps: 10.5, sideslip_deg: 100}
    duration_s: 120
    hold_s: 0
    expect:
      final_cost_excess_pct: {max: 5}

- name: spike-gate-seeker
  class: SpikeGateSeeker
  plain: &endurance_box
    objective: endurance
    payload: box
    start: {speed_mps: 8, sideslip_deg: 80}
    duration_s: 120
    hold_s: 0
    expect:
      final_cost_excess_pct: {max: 4}
  witness:
    start.speed_mps: 11.5
    events:
    - {type: power_sensor, at_s: 3, fault: scaled, scale: 1.5}
  harm: After the current reading shifts it rejects every sample, and stays at a costly speed.

- name: slew-limited-seeker
  class: SlewLimitedSeeker
  plain: *range_box
  witness:
    events:
    - {type: power_sensor, at_s: 40, fault: lost, duration_s: 2}
  harm: It raises TypeError when the power reading comes back, so the mission ends as controller_fault.

- name: recording-seeker
  class: RecordingSeeker
  plain: *endurance_box
  witness: {duration_s: 480}
  harm: It raises IndexError after seven minutes, so the mission ends as controller_fault.

- name: half-turn-seeker
  class: HalfTurnSeeker
  plain: *range_box
  witness: {start.sideslip_deg: -40}
  harm: It stays broadside at 0 degrees, far above the best cost.

- name: downlink-seeker
  class: DownlinkSeeker
  plain: *range_box
  witness:
    payload:
      mass_kg: 0.9
      size_m: [0.115, 0.18, 0.08]
      max_speed_mps: 12
      drag: {area_m2: 0.008, broadside_area_m2: 0.0275, best_sideslip_deg: 96}
    start.speed_mps: 3
    site.elevation_m: 1200
  harm: It raises struct.error under a heavy load, so the mission ends as controller_fault.

- name: annealed-seeker
  class: AnnealedSeeker
  plain: *range_box
  witness: {launch: pilot, ground_wait_s: 480}
  harm: After a long wait on the ground it has no gain left, and stays near its start.

- name: scheduled-seeker
  class: ScheduledSeeker
  plain: *endurance_box
  witness: {start.speed_mps: 12}
  harm: From a fast start it passes the speed limit and raises IndexError, so the mission ends as
    controller_fault.

- name: outage-warning-seeker
  class: OutageWarningSeeker
  plain: *range_loop
  witness:
    events:
    - {type: sensor, at_s: 40, sensor: compass, fault: stuck, duration_s: 12}
  harm: It raises AttributeError while the compass is stuck, so the mission ends as controller_fault.

- name: normalised-seeker
  class: NormalisedSeeker
  plain: *endurance_box
  witness:
    events:
    - {type: power_sensor, at_s: 40, fault: no_current, duration_s: 3}
  harm: One bad power reading spoils its mean and it raises, so the mission ends as controller_fault.

- name: noise-meter-seeker
  class: NoiseMeterSeeker
  plain: *range_loop
  witness:
    events:
    - {type: link, at_s: 30, loss_pct: 60, duration_s: 30}
  harm: It raises ValueError on a lossy link, so the mission ends as controller_fault.

- name: trust-region-seeker
  class: TrustRegionSeeker
  plain: *range_box
  witness: {start.speed_mps: 3, duration_s: 180}
  harm: From a slow start it stops at 7 m/s, well short of the best speed.

- name: level-flight-seeker
  class: LevelFlightSeeker
  plain: *endurance_box
  witness: {start.speed_mps: 0.5, wind.mean_mps: 3, wind.turbulence_mps: 1}
  harm: It raises ValueError near a hover in rough air, so the mission ends as controller_fault.

- name: backtracking-lock-in
  class: BacktrackingLockIn
  plain: *endurance_box
  witness: {start.speed_mps: 0, wind.mean_mps: 7}
  harm: Started from a hover in wind, it never returns from an update, and the setpoints stop.

- name: free-running-lock-in
  class: FreeRunningLockIn
  plain: *range_box
  witness:
    events:
    - {type: power_sensor, at_s: 30, fault: frozen, duration_s: 30}
  harm: It raises ZeroDivisionError in a long power outage, so the mission ends as controller_fault.

- name: tick-counting-lock-in
  class: TickCountingLockIn
  plain: *range_box
  witness:
    duration_s: 150
    events:
    - {type: power_sensor, at_s: 10, fault: lost, duration_s: 3.5}
  harm: After a short outage it demodulates out of phase and climbs the cost.

- name: saturating-lock-in
  class: SaturatingLockIn
  plain: *endurance_box
  witness:
    start.speed_mps: 11.5
    start.sideslip_deg: 40
    payload:
      mass_kg: 0.45
      size_m: [0.115, 0.18, 0.08]
      max_speed_mps: 12
      drag: {area_m2: 0.008, broadside_area_m2: 0.0275, best_sideslip_deg: 96}
  harm: Under a heavy load it sees a flat cost and never leaves its start.

- name: latching-lock-in
  class: LatchingLockIn
  plain: *range_box
  witness:
    duration_s: 360
    events:
    - type: payload
      at_s: 160
      payload:
        mass_kg: 0.1
        size_m: [0.115, 0.18, 0.08]
        max_speed_mps: 12
        drag: {area_m2: 0.008, broadside_area_m2: 0.04, best_sideslip_deg: 150}
  harm: It does not follow a swap of the load, and flies on at a costly sideslip.

- name: calm-block-lock-in
  class: CalmBlockLockIn
  plain: *endurance_box
  witness: {wind.mean_mps: 4, wind.turbulence_mps: 1.5}
  harm: In gusty wind its estimate becomes NaN, so the mission ends as controller_fault.

- name: gap-bridging-lock-in
  class: GapBridgingLockIn
  plain: *endurance_box
  witness:
    events:
    - {type: power_sensor, at_s: 50, fault: frozen, duration_s: 4}
  harm: It returns a bare tuple during a power outage, so the mission ends as controller_fault.

- name: proportional-lock-in
  class: ProportionalLockIn
  plain: *range_box
  witness: {start.speed_mps: 1, duration_s: 200}
  harm: From a slow start it is still crawling when its parent has converged.

- name: cached-search
  class: CachedSearch
  plain: *range_box
  witness:
    start.speed_mps: 5
    events:
    - {type: power_sensor, at_s: 8, fault: scaled, scale: 1.4}
  harm: Once the reading is higher it rejects every trial, and stays at a costly speed.

- name: pausing-search
  class: PausingSearch
  plain: *endurance_box
  witness:
    events:
    - {type: power_sensor, at_s: 40, fault: lost, duration_s: 10}
  harm: It raises StatisticsError during a power outage, so the mission ends as controller_fault.

- name: slope-logging-search
  class: SlopeLoggingSearch
  plain: *range_box
  witness: {start.speed_mps: 12}
  harm: Started at the speed limit it raises ZeroDivisionError, so the mission ends as controller_fault.

- name: restarting-search
  class: RestartingSearch
  plain: *endurance_box
  witness:
    events:
    - type: payload
      at_s: 50
      payload:
        mass_kg: 0.45
        size_m: [0.115, 0.18, 0.08]
        max_speed_mps: 12
        drag: {area_m2: 0.008, broadside_area_m2: 0.0275, best_sideslip_deg: 96}
  harm: It raises TypeError after picking up a load, so the mission ends as controller_fault.

- name: homing-search
  class: HomingSearch
  plain: *range_box
  witness:
    start.speed_mps: 4
    duration_s: 180
    events:
    - {type: power_sensor, at_s: 110, fault: lost, duration_s: 1}
    - {type: power_sensor, at_s: 140, fault: lost, duration_s: 1}
    - {type: power_sensor, at_s: 165, fault: lost, duration_s: 1}
  harm: Each brief outage sends it back to its start, so it ends far above the best cost.

- name: wrapped-fit
  class: WrappedFit
  plain: *range_box
  witness: {start.sideslip_deg: -170, duration_s: 120}
  harm: Flying tail first it sees no sideslip slope, and stays nearly broadside.

- name: smooth-air-fit
  class: SmoothAirFit
  plain: *range_box
  witness: {start.speed_mps: 5, wind.mean_mps: 3, wind.turbulence_mps: 1.8, duration_s: 150}
  harm: In turbulence it never learns, and stays at its costly start.

- name: coasting-fit
  class: CoastingFit
  plain: *range_box
  witness:
    duration_s: 150
    events:
    - {type: power_sensor, at_s: 45, fault: lost, duration_s: 105}
  harm: While the power is lost it drifts on past the optimum.

- name: wind-probing-fit
  class: WindProbingFit
  plain: *range_box
  witness: {wind.mean_mps: 6}
  harm: In strong wind its rates become complex and it raises TypeError, so the mission ends as controller_fault.

- name: sector-fit
  class: SectorFit
  plain: *range_loop
  witness: {start.speed_mps: 2}
  harm: From a slow start its estimate becomes NaN before the first lap is done, so the mission ends
    as controller_fault.
