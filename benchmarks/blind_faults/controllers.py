"""Three speed and sideslip controllers that work, and thirty variants with one bug each."""

from __future__ import annotations

import bisect
import logging
import math
import statistics
import struct
from collections import deque

from esc_onboard import ExtremumSeeker, Reference

logger = logging.getLogger(__name__)


def clip(value, low, high):
    return min(max(value, low), high)


def solve(matrix, vector):
    """Gaussian elimination, for a positive definite matrix."""
    rows = [[*row, value] for row, value in zip(matrix, vector)]  # noqa: B905 (Python 3.8)
    for i, pivot in enumerate(rows):
        for row in rows:
            if row is not pivot:
                factor = row[i] / pivot[i]
                for k in range(i, len(row)):
                    row[k] -= factor * pivot[k]
    return [row[-1] / row[i] for i, row in enumerate(rows)]


class Dithered:
    """An estimate within the speed limits, and the two sine waves round it."""

    def __init__(self, config, speed_mps, sideslip_rad):
        self.config = config
        self.speed_amplitude = config.speed.amplitude_mps
        self.slip_amplitude = math.radians(config.sideslip.amplitude_deg)
        self.low = config.min_speed_mps + self.speed_amplitude
        self.high = config.max_speed_mps - self.speed_amplitude
        self.period_s = config.common_period_s
        self.estimate = Reference(clip(speed_mps, self.low, self.high), sideslip_rad)
        self.time_s = 0.0

    def waves(self, lag_s=0.0):
        return (
            math.sin(self.config.speed.frequency_rad_s * (self.time_s - lag_s)),
            math.sin(self.config.sideslip.frequency_rad_s * (self.time_s - lag_s)),
        )

    def move(self, speed_step, slip_step):
        speed, slip = self.estimate
        self.estimate = Reference(clip(speed + speed_step, self.low, self.high), slip + slip_step)

    def reference(self):
        speed_wave, slip_wave = self.waves()
        return Reference(
            self.estimate.speed_mps + self.speed_amplitude * speed_wave,
            self.estimate.sideslip_rad + self.slip_amplitude * slip_wave,
        )


class LockIn(Dithered):
    """Correlates the cost with the dither over each whole period, then takes one bounded step."""

    LAG_S = 0.55  # from the reference to the cost

    def __init__(self, config, speed_mps, sideslip_rad):
        super().__init__(config, speed_mps, sideslip_rad)
        self.block, self.block_s = [], 0.0

    def update(self, cost, dt_s):
        self.time_s += dt_s
        self.block_s += dt_s
        self.record(cost, dt_s)
        if self.block_s >= self.period_s:
            self.end_block()
        return self.reference()

    def hold(self, dt_s):
        self.time_s += dt_s
        self.block, self.block_s = [], 0.0
        return self.reference()

    def record(self, cost, dt_s):
        self.block.append((cost, dt_s, *self.waves(self.LAG_S)))

    def end_block(self):
        self.move(*self.steps(*self.slopes()))
        self.block, self.block_s = [], 0.0

    def level(self):
        return sum(cost * dt for cost, dt, _, _ in self.block) / self.block_s

    def slopes(self):
        """The cost's relative change per m/s and per radian."""
        level = self.level()
        speed = sum((cost - level) * dt * wave for cost, dt, wave, _ in self.block)
        slip = sum((cost - level) * dt * wave for cost, dt, _, wave in self.block)
        scale = 2.0 / (level * self.block_s)
        return scale * speed / self.speed_amplitude, scale * slip / self.slip_amplitude

    def steps(self, speed_slope, slip_slope):
        return clip(-14.0 * speed_slope, -1.3, 1.3), clip(-1.5 * slip_slope, -0.25, 0.25)


class PatternSearch:
    """Tries a step on one axis at a time, keeps it if it is cheaper, and otherwise turns round."""

    SETTLE_S, DWELL_S = 2.0, 4.5
    SMALLEST, LARGEST = (0.4, 0.1), (1.5, 0.3)

    def __init__(self, config, speed_mps, sideslip_rad):
        self.low, self.high = config.min_speed_mps, config.max_speed_mps
        self.estimate = Reference(clip(speed_mps, self.low, self.high), sideslip_rad)
        self.trial = self.estimate
        self.step, self.axis = [1.0, 0.2], 0
        self.baseline = None
        self.samples, self.dwell_s = [], 0.0

    def update(self, cost, dt_s):
        self.dwell_s += dt_s
        if self.dwell_s > self.SETTLE_S:
            self.samples.append(cost)
        if self.dwell_s >= self.DWELL_S:
            self.judge(self.average())
            self.samples, self.dwell_s = [], 0.0
        return self.trial

    def hold(self, dt_s):
        self.remeasure()
        self.samples, self.dwell_s = [], 0.0
        return self.estimate

    def average(self):
        return statistics.fmean(self.samples)

    def remeasure(self):
        self.trial, self.baseline = self.estimate, None

    def judge(self, cost):
        if self.baseline is None:
            self.baseline = cost
            self.trial = self.propose()
        elif self.trial != self.estimate and cost < self.baseline:
            self.accept(cost)
        else:
            self.reject(cost)

    def accept(self, cost):
        self.estimate, self.baseline = self.trial, cost
        self.resize(1.4)
        self.trial = self.propose()

    def reject(self, cost):
        self.resize(-0.7)
        self.axis = 1 - self.axis
        self.remeasure()

    def resize(self, factor):
        step = self.step[self.axis] * factor
        size = clip(abs(step), self.SMALLEST[self.axis], self.LARGEST[self.axis])
        self.step[self.axis] = math.copysign(size, step)

    def propose(self):
        speed, slip = self.estimate
        if self.axis == 0:
            return Reference(clip(speed + self.step[0], self.low, self.high), slip)
        return Reference(speed, slip + self.step[1])


class MotionFit(Dithered):
    """Regresses the log of the cost on the measured motion, and slides down the fitted plane."""

    WINDOW, SAMPLE_S, FIT_S, RIDGE = 125, 0.2, 1.0, 0.02

    def __init__(self, config, speed_mps, sideslip_rad):
        super().__init__(config, speed_mps, sideslip_rad)
        self.motion = None
        self.lagged = None
        self.rows = deque(maxlen=self.WINDOW)
        self.rates = (0.0, 0.0)
        self.sampled_s = self.fitted_s = 0.0

    def observe_motion(self, motion):
        self.motion = motion

    def update(self, cost, dt_s):
        self.time_s += dt_s
        self.follow(dt_s)
        if self.time_s - self.sampled_s >= self.SAMPLE_S:
            self.sampled_s = self.time_s
            self.sample(cost)
        if self.time_s - self.fitted_s >= self.FIT_S and self.ready():
            self.fitted_s = self.time_s
            self.rates = self.descend(self.fit())
        self.move(self.rates[0] * dt_s, self.rates[1] * dt_s)
        return self.reference()

    def hold(self, dt_s):
        self.time_s += dt_s
        self.rows.clear()
        self.lagged, self.rates = None, (0.0, 0.0)
        return self.reference()

    def sideslip(self):
        """The measured sideslip, on the same turn of the circle as the estimate."""
        centre = self.estimate.sideslip_rad
        return centre + math.remainder(self.motion.sideslip_rad - centre, math.tau)

    def follow(self, dt_s):
        """Delay the motion by about as much as the cost is delayed."""
        now = (self.motion.speed_mps, self.sideslip())
        last, blend = self.lagged or now, -math.expm1(-dt_s / 0.3)
        self.lagged = tuple(last[i] + blend * (now[i] - last[i]) for i in range(2))

    def sample(self, cost):
        speed, slip = self.lagged
        course, surge = self.motion.course_rad, self.motion.speed_mps - speed
        self.rows.append((speed, slip, surge, math.cos(course), math.sin(course), math.log(cost)))

    def ready(self):
        return len(self.rows) >= 50

    def fit(self):
        columns = []
        for column in zip(*self.rows):  # noqa: B905 (Python 3.8)
            mean = statistics.fmean(column)
            columns.append([value - mean for value in column])
        *inputs, output = columns
        matrix = [[self.dot(a, b) for b in inputs] for a in inputs]
        for i, row in enumerate(matrix):
            row[i] += self.RIDGE
        return solve(matrix, [self.dot(a, output) for a in inputs])

    @staticmethod
    def dot(a, b):
        return sum(value * b[i] for i, value in enumerate(a))

    def descend(self, slopes):
        return clip(-2.0 * slopes[0], -0.12, 0.12), clip(-0.25 * slopes[1], -0.025, 0.025)


# Variants of the paper's seeker


class SpikeGateSeeker(ExtremumSeeker):
    """Learns the usual cost only from accepted samples, so a lasting shift is rejected for ever."""

    usual = None

    def update(self, cost, dt_s):
        if self.usual is None:
            self.usual = cost
        if abs(cost - self.usual) > 0.2 * self.usual:
            return self.hold(dt_s)
        self.usual += min(dt_s / 3.0, 1.0) * (cost - self.usual)
        return super().update(cost, dt_s)


class SlewLimitedSeeker(ExtremumSeeker):
    """Forgets the last cost in a hold, then does arithmetic on the None when seeking resumes."""

    started = False

    def update(self, cost, dt_s):
        if not self.started:
            self.started, self.last_cost = True, cost
        most = 2.0 * self.last_cost * dt_s
        self.last_cost += clip(cost - self.last_cost, -most, most)
        return super().update(self.last_cost, dt_s)

    def hold(self, dt_s):
        self.last_cost = None
        return super().hold(dt_s)


class RecordingSeeker(ExtremumSeeker):
    """Records into a buffer sized for the default 400 s of seeking, with no check for its end."""

    def __init__(self, config, speed_mps, sideslip_rad):
        super().__init__(config, speed_mps, sideslip_rad)
        self.history, self.count = [None] * (420 * 50), 0

    def update(self, cost, dt_s):
        self.history[self.count] = (cost, self.estimate)
        self.count += 1
        return super().update(cost, dt_s)


class HalfTurnSeeker(ExtremumSeeker):
    """Clamps the sideslip to half a turn where it should wrap, so it can stick at an end."""

    def update(self, cost, dt_s):
        self._sideslip.value = clip(self._sideslip.value, 0.0, math.pi)
        return super().update(cost, dt_s)


class DownlinkSeeker(ExtremumSeeker):
    """Packs the power as signed 16-bit centiwatts, which overflows above 327 W."""

    def observe_motion(self, motion):
        self.motion = motion

    def update(self, cost, dt_s):
        self.packet = struct.pack(
            "<hh", round(100 * self.motion.speed_mps), round(100 * self.motion.power_w)
        )
        return super().update(cost, dt_s)


class AnnealedSeeker(ExtremumSeeker):
    """Decays its gains by the autopilot's clock, which has been running since power-on."""

    def observe_motion(self, motion):
        decay = math.exp(-motion.time_s / 150.0)
        self._speed._gain = 1.5 * self.config.speed_gain * decay
        self._sideslip._gain = 1.5 * self.config.sideslip.gain * decay


class ScheduledSeeker(ExtremumSeeker):
    """Interpolates a gain table whose last row is the speed limit, which the vehicle can pass."""

    def observe_motion(self, motion):
        top = self.config.max_speed_mps
        speeds, factors = (0.0, 0.3 * top, 0.7 * top, top), (1.3, 1.1, 1.0, 0.8)
        i = bisect.bisect_right(speeds, motion.speed_mps)
        share = (motion.speed_mps - speeds[i - 1]) / (speeds[i] - speeds[i - 1])
        factor = factors[i - 1] + share * (factors[i] - factors[i - 1])
        self._speed._gain = factor * self.config.speed_gain


class OutageWarningSeeker(ExtremumSeeker):
    """Misspells a field in the warning that it gives after five seconds without a cost."""

    outage_s, warned = 0.0, False

    def update(self, cost, dt_s):
        self.outage_s, self.warned = 0.0, False
        return super().update(cost, dt_s)

    def hold(self, dt_s):
        self.outage_s += dt_s
        if self.outage_s > 5.0 and not self.warned:
            self.warned = True
            logger.warning("no cost; holding %.1f m/s", self.estimate.speed)
        return super().hold(dt_s)


class NormalisedSeeker(ExtremumSeeker):
    """Scales the cost by a mean power that it also updates in holds, when the power may be NaN."""

    mean_w = None

    def observe_motion(self, motion):
        if self.mean_w is None:
            self.mean_w = motion.power_w
        self.mean_w += 0.0002 * (motion.power_w - self.mean_w)

    def update(self, cost, dt_s):
        return super().update(150.0 * cost / self.mean_w, dt_s)


class NoiseMeterSeeker(ExtremumSeeker):
    """Tracks a variance by Euler steps, which turn it negative after a gap in the telemetry."""

    mean, variance = None, 0.0

    def update(self, cost, dt_s):
        blend = dt_s / 0.15
        error = 0.0 if self.mean is None else cost - self.mean
        self.mean = cost - (1.0 - blend) * error
        self.variance = (1.0 - blend) * (self.variance + blend * error**2)
        self.noise = math.sqrt(self.variance)
        return super().update(cost, dt_s)


class TrustRegionSeeker(ExtremumSeeker):
    """Keeps the speed within 4 m/s of a centre that is never moved from the start."""

    def __init__(self, config, speed_mps, sideslip_rad):
        super().__init__(config, speed_mps, sideslip_rad)
        self.centre = self.estimate.speed_mps

    def update(self, cost, dt_s):
        self._speed.value = clip(self._speed.value, self.centre - 4.0, self.centre + 4.0)
        return super().update(cost, dt_s)


class LevelFlightSeeker(ExtremumSeeker):
    """Takes the climb angle as the arcsine of climb over ground speed, which fails near a hover."""

    steep = False

    def observe_motion(self, motion):
        self.steep = abs(math.asin(motion.climb_mps / max(motion.speed_mps, 1e-3))) > 0.3

    def update(self, cost, dt_s):
        return self.hold(dt_s) if self.steep else super().update(cost, dt_s)


# Variants of the lock-in


class BacktrackingLockIn(LockIn):
    """Halves a step until it is strictly inside the limits, which from a limit it never is."""

    def move(self, speed_step, slip_step):
        while not self.low < self.estimate.speed_mps + speed_step < self.high:
            speed_step *= 0.5
        super().move(speed_step, slip_step)


class FreeRunningLockIn(LockIn):
    """Ends blocks on time during a hold too, and the level of an empty block is a zero divisor."""

    def hold(self, dt_s):
        self.time_s += dt_s
        self.block_s += dt_s
        if self.block_s >= self.period_s:
            self.end_block()
        return self.reference()


class TickCountingLockIn(LockIn):
    """Counts samples for its demodulation phase, which drifts from the dither's if any are lost."""

    ticks = 0

    def record(self, cost, dt_s):
        self.ticks += 1
        time_s = self.ticks / 50.0 - self.LAG_S
        speed_wave = math.sin(self.config.speed.frequency_rad_s * time_s)
        slip_wave = math.sin(self.config.sideslip.frequency_rad_s * time_s)
        self.block.append((cost, dt_s, speed_wave, slip_wave))


class SaturatingLockIn(LockIn):
    """Caps the power at a figure from bench tests, which flattens the cost of a heavier vehicle."""

    MOST_W = 220.0

    def record(self, cost, dt_s):
        super().record(min(cost, self.MOST_W), dt_s)


class LatchingLockIn(LockIn):
    """Declares convergence after three small steps, and never looks again."""

    quiet = 0

    def move(self, speed_step, slip_step):
        if self.quiet >= 3:
            return
        small = abs(speed_step) < 0.3 and abs(slip_step) < 0.08
        self.quiet = self.quiet + 1 if small else 0
        super().move(speed_step, slip_step)


class CalmBlockLockIn(LockIn):
    """Averages only the calm blocks for its level, and that mean is NaN if none was calm."""

    def __init__(self, config, speed_mps, sideslip_rad):
        super().__init__(config, speed_mps, sideslip_rad)
        self.recent = deque(maxlen=3)

    def level(self):
        level = super().level()
        self.recent.append((level, statistics.pstdev(row[0] for row in self.block) / level))
        calm = [value for value, spread in self.recent if spread < 0.1]
        return statistics.fmean(calm) if calm else math.nan


class GapBridgingLockIn(LockIn):
    """Returns a bare tuple, not a Reference, when it stops the dither after a gap of 0.5 s."""

    gap_s = 0.0

    def update(self, cost, dt_s):
        self.gap_s = 0.0
        return super().update(cost, dt_s)

    def hold(self, dt_s):
        self.gap_s += dt_s
        if self.gap_s < 0.5:
            self.time_s += dt_s
            return self.reference()
        super().hold(dt_s)
        return self.estimate.speed_mps, self.estimate.sideslip_rad


class ProportionalLockIn(LockIn):
    """Bounds a step by a share of the speed with no floor, so it barely leaves a slow start."""

    def steps(self, speed_slope, slip_slope):
        speed_step, slip_step = super().steps(speed_slope, slip_slope)
        most = 0.12 * self.estimate.speed_mps
        return clip(speed_step, -most, most), slip_step


# Variants of the pattern search


class CachedSearch(PatternSearch):
    """Saves time by never measuring its best point again, so no trial wins once the cost rises."""

    def remeasure(self):
        self.trial = self.estimate if self.baseline is None else self.propose()


class PausingSearch(PatternSearch):
    """Lets a dwell end during a hold, and takes the mean of no samples."""

    def hold(self, dt_s):
        self.dwell_s += dt_s
        if self.dwell_s >= self.DWELL_S:
            self.judge(self.average())
            self.samples, self.dwell_s = [], 0.0
        return self.trial


class SlopeLoggingSearch(PatternSearch):
    """Logs the slope of each rejected trial, whose step is zero when it was clipped at a limit."""

    def reject(self, cost):
        step = self.trial[self.axis] - self.estimate[self.axis]
        logger.debug("axis %d: slope %.3f", self.axis, (cost - self.baseline) / step)
        super().reject(cost)


class RestartingSearch(PatternSearch):
    """Starts afresh on a jump in the cost, but with its steps in a tuple that cannot be resized."""

    def judge(self, cost):
        if self.baseline is not None and abs(cost / self.baseline - 1.0) > 0.2:
            self.step, self.axis = self.LARGEST, 0
            self.remeasure()
        else:
            super().judge(cost)


class HomingSearch(PatternSearch):
    """Waits out a hold at the start point, and so throws away all that it has learnt."""

    def __init__(self, config, speed_mps, sideslip_rad):
        super().__init__(config, speed_mps, sideslip_rad)
        self.home, self.held = self.estimate, False

    def hold(self, dt_s):
        super().hold(dt_s)
        self.held, self.trial = True, self.home
        return self.trial

    def update(self, cost, dt_s):
        if self.held:
            self.held, self.estimate = False, self.trial
        return super().update(cost, dt_s)


# Variants of the motion fit


class WrappedFit(MotionFit):
    """Fits the measured sideslip as it comes, though it jumps by a turn when flying tail first."""

    def sideslip(self):
        return self.motion.sideslip_rad


class SmoothAirFit(MotionFit):
    """Empties its window at every bump, so in turbulence it never has enough rows to learn."""

    def sample(self, cost):
        if abs(self.motion.climb_mps) > 0.06:
            self.rows.clear()
            self.rates = (0.0, 0.0)
        else:
            super().sample(cost)


class CoastingFit(MotionFit):
    """Keeps integrating its last rates during a hold, and so runs on blindly."""

    def hold(self, dt_s):
        self.time_s += dt_s
        self.move(self.rates[0] * dt_s, self.rates[1] * dt_s)
        self.rows.clear()
        self.lagged = None
        return self.reference()


class WindProbingFit(MotionFit):
    """Slows down by a share of the fitted wind term, with a root that is complex in strong wind."""

    def descend(self, slopes):
        speed_rate, slip_rate = super().descend(slopes)
        if len(self.rows) < self.WINDOW:
            return speed_rate, slip_rate
        caution = (1.0 - (math.hypot(slopes[3], slopes[4]) / 0.12) ** 2) ** 0.5
        return caution * speed_rate, caution * slip_rate


class SectorFit(MotionFit):
    """Scales its rates by the costs of eight compass sectors, NaN for any not reached in 40 s."""

    def __init__(self, config, speed_mps, sideslip_rad):
        super().__init__(config, speed_mps, sideslip_rad)
        self.sectors = [math.nan] * 8

    def sample(self, cost):
        self.sectors[int(self.motion.course_rad % math.tau / math.tau * 8) % 8] = cost
        super().sample(cost)

    def descend(self, slopes):
        speed_rate, slip_rate = super().descend(slopes)
        if self.time_s < 40.0:
            return speed_rate, slip_rate
        evenness = min(self.sectors) / statistics.fmean(self.sectors)
        return evenness * speed_rate, evenness * slip_rate
