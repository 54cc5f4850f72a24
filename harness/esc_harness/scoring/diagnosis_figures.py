"""How one channel answered its dither, as results store it."""

from pydantic import BaseModel


class DitherResponse(BaseModel, frozen=True):
    """Measured at the dither's frequency, over the second half of the time spent adapting."""

    tracking: float
    """The flown swing over the commanded one."""
    tracking_lag_deg: float
    cost_swing: float
    """Amplitude of the controller's cost, in watts or joules per metre."""
    cost_lead_deg: float
    """Of the controller's cost over the dither."""
    signal_to_noise: float | None
    """The swing that the model's slope gives, over the swing's scatter from period to period."""
