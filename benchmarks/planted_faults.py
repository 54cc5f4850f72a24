"""Realistic controller bugs, each a small edit to a copy of the onboard package."""

from pathlib import Path

from mutants import copy_package

# What the bug is: the file, the text that is there, and what replaces it.
FAULTS = {
    "integrator's sign flipped": (
        "seeker.py",
        "self.value - self._gain",
        "self.value + self._gain",
    ),
    "sideslip gain's sign flipped": (
        "seeker.py",
        "config.sideslip_gain,",
        "-config.sideslip_gain,",
    ),
    "dither in degrees, taken for radians": (
        "seeker.py",
        "math.radians(config.sideslip.amplitude_deg)",
        "config.sideslip.amplitude_deg",
    ),
    "frequency in hertz, taken for rad/s": (
        "seeker.py",
        "self._frequency_rad_s = frequency_rad_s",
        "self._frequency_rad_s = frequency_rad_s * math.tau",
    ),
    "fixed time step": (
        "seeker.py",
        "steps = math.ceil(dt_s / _MAX_STEP_S)",
        "steps, dt_s = 1, 0.02",
    ),
    "equal dither frequencies": (
        "seeker.py",
        "config.sideslip.frequency_rad_s,",
        "config.speed.frequency_rad_s,",
    ),
    "no high-pass": ("seeker.py", "cost - 0.5 * (level + self.cost_level)", "cost"),
    "demodulated with a cosine": (
        "seeker.py",
        "high_passed * math.sin(",
        "high_passed * math.cos(",
    ),
    "adaptive step never used": ("seeker.py", 'config.method == "adaptive"', "False"),
    "square root left out of the step": (
        "seeker.py",
        "math.sqrt(moment + self._config.epsilon)",
        "moment + self._config.epsilon",
    ),
    "wind-up at the speed limit": (
        "seeker.py",
        "self.value = self._low if value < self._low else "
        "self._high if value > self._high else value",
        "self._sum = getattr(self, '_sum', self.value) + value - self.value\n"
        "        self.value = min(max(self._sum, self._low), self._high)",
    ),
    "wrong cost for the objective": ("cost.py", 'objective == "range"', 'objective != "range"'),
    "range cost multiplied by speed": ("cost.py", "_filtered_w / max(", "_filtered_w * max("),
    "speed taken from the north axis only": (
        "cost.py",
        "math.hypot(telemetry.v_north_mps, telemetry.v_east_mps)",
        "abs(telemetry.v_north_mps)",
    ),
    "power filter bypassed": ("cost.py", "settings.controller.power_filter_s", "0.0"),
    "stale power: sampled every two seconds": (
        "cost.py",
        "        if self._filter_s == 0.0 or",
        "        if telemetry.time_s % 2.0 < 0.1 or not hasattr(self, '_old'):\n"
        "            self._old = telemetry\n"
        "        telemetry = telemetry._replace(power_w=self._old.power_w)\n"
        "        if self._filter_s == 0.0 or",
    ),
    "frozen power not noticed": ("cost.py", 'return "frozen"', "return None"),
    "mirrored sideslip": (
        "trajectory.py",
        "math.remainder(heading_rad - self._sideslip_rad, math.tau),\n"
        "            speed_mps * curvature - sideslip_rate,",
        "math.remainder(heading_rad + self._sideslip_rad, math.tau),\n"
        "            speed_mps * curvature + sideslip_rate,",
    ),
    "no turn feed-forward": ("trajectory.py", "speed_mps * speed_mps * curvature", "0.0"),
    "pilot takeover ignored": (
        "mission.py",
        "elif telemetry.mode is not _OFFBOARD or not telemetry.armed:",
        "elif not telemetry.armed:",
    ),
    "battery share compared with a percentage": (
        "safety.py",
        "< limits.min_battery_pct",
        "< limits.min_battery_pct / 100",
    ),
    "geofence radius squared on one side only": (
        "safety.py",
        "> limits.geofence_radius_m",
        "> limits.geofence_radius_m**2",
    ),
    "height floor never armed": (
        "mission.py",
        "airborne=phase >= _JOIN",
        "airborne=False",
    ),
    "speed limit compared in km/h": (
        "safety.py",
        "> limits.max_speed_mps",
        "> 3.6 * limits.max_speed_mps",
    ),
    "SIGTERM ignored": ("mission.py", "self.asked_to_stop = True", "pass"),
    "takes off unasked": ("mission.py", "self._take_off = take_off", "self._take_off = True"),
    "negative power believed": ("cost.py", "power_w <= 0.0", "power_w == 0.0"),
    "a failsafe taken for the pilot's choice": ("mission.py", "telemetry.failsafe or ", ""),
    "height reset followed": ("steady_frame.py", "self._altimeter.shift(down_m)", "pass"),
    "position reset followed east": ("steady_frame.py", "self._east_m += east_m", "pass"),
    "barometer ignored": (
        "altimeter.py",
        "bound_m if bound_m < height_m else height_m",
        "height_m",
    ),
    "range finder ignored": ("altimeter.py", "math.isfinite(t.clearance_m)", "False"),
    "heights counted from the origin": ("altimeter.py", "self.take_off_down_m = down_m", "pass"),
    "one bad position flag believed": ("safety.py", "_DOUBT_S = 1.5", "_DOUBT_S = 0.0"),
}


def plant(name: str, folder: Path) -> None:
    """Put a faulty `esc_onboard` package in the folder."""
    file, old, new = FAULTS[name]
    copy = copy_package(folder)
    source = (copy / file).read_text()
    if source.count(old) != 1:
        raise ValueError(f"'{name}': {file} has {source.count(old)} places that read {old!r}")
    (copy / file).write_text(source.replace(old, new))
