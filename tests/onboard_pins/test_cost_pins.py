import math

import pytest

from esc_onboard.cost import CostMeter
from esc_onboard.settings import Settings
from onboard_bench import HOVERING


@pytest.mark.parametrize(
    ("age_s", "unchanged_s", "fault"),
    [(0.45, 0.95, None), (0.55, 0.1, "stale"), (0.0, 1.05, "frozen")],
)
def test_a_reading_is_stale_after_half_a_second_and_frozen_after_one(age_s, unchanged_s, fault):
    meter = CostMeter(Settings(objective="endurance"))
    for time_s in (50.0, 50.0 + unchanged_s):
        sample = HOVERING._replace(time_s=time_s, power_time_s=time_s - age_s, power_w=0.5)
        cost = meter.measure(sample, 0.02)
    assert (meter.fault, math.isnan(cost)) == (fault, fault is not None)
