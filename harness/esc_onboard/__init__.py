"""The code that flies on the vehicle. It needs Python 3.8 and pymavlink, nothing else."""

from esc_onboard.controller import Controller
from esc_onboard.motion import Motion
from esc_onboard.route import Leg
from esc_onboard.seeker import ExtremumSeeker, Reference
from esc_onboard.settings import SeekerConfig, Settings, SideslipChannel, SpeedChannel
from esc_onboard.validation import SettingError

__version__ = "0.2.0"

__all__ = [
    "Controller",
    "ExtremumSeeker",
    "Leg",
    "Motion",
    "Reference",
    "SeekerConfig",
    "SettingError",
    "Settings",
    "SideslipChannel",
    "SpeedChannel",
]
