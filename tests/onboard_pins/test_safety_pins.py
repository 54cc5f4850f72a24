import pytest

from esc_onboard.safety import SecondOpinion
from onboard.test_safety import LIMITS
from onboard_bench import HOVERING


def test_a_position_is_lost_after_one_and_a_half_seconds_on_end():
    opinion = SecondOpinion(LIMITS)
    reports = [(50, False), (51.4, False), (51.45, True), (52, False), (53.4, False), (53.6, False)]
    samples = [HOVERING._replace(time_s=t, position_valid=valid) for t, valid in reports]
    assert [opinion.confirmed(s).position_valid for s in samples] == [True] * 5 + [False]


@pytest.mark.parametrize(
    "reports",
    [
        [(50.0, 50.0, 19), (50.5, 50.0, 19), (50.6, 50.6, 19)],
        [(50.0, 50.0, 0), (50.1, 50.1, 20), (50.2, 50.2, 0), (50.3, 50.3, 0)],
        [(50.0, 50.0, 19), (51.1, 50.0, 19), (52.5, 50.0, 19)],
    ],
    ids=["twice", "twice running", "once and then silence"],
)
def test_a_battery_is_low_at_the_second_report_or_when_none_follows(reports):
    opinion, low = SecondOpinion(LIMITS), []
    for time_s, reported_s, charge_pct in reports:
        sample = HOVERING._replace(time_s=time_s, power_time_s=reported_s, battery_pct=charge_pct)
        low.append(opinion.confirmed(sample).battery_pct < 20)
    assert low == [False] * (len(reports) - 1) + [True]
