import math

import pytest

from esc_onboard import ExtremumSeeker, SeekerConfig
from onboard.test_seeker import seek, start
from onboard_bench import paper_cost


@pytest.mark.parametrize(
    ("cost", "dt_s"), [(math.nan, 0.02), (math.inf, 0.02), (1.0, -0.02), (1.0, math.nan)]
)
def test_a_bad_sample_is_refused_and_leaves_no_trace(cost, dt_s):
    seeker = start()
    with pytest.raises(ValueError, match="must be finite"):
        seeker.update(cost, dt_s)
    assert seek(seeker, paper_cost, [0.02] * 50) == seek(start(), paper_cost, [0.02] * 50)


def test_a_bad_start_or_a_bad_step_of_a_hold_is_refused():
    for attempt in (
        lambda: start(math.nan),
        lambda: ExtremumSeeker(SeekerConfig(), 3.0, math.inf),
        lambda: start().hold(-0.02),
        lambda: start().hold(math.inf),
    ):
        with pytest.raises(ValueError, match="must be finite"):
            attempt()
