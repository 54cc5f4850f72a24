"""Things that happen to a flight at a set time. Each is one class, and so is an event of yours."""

from esc_harness.events.event import Event, Evidence, World
from esc_harness.events.load_and_wind import PayloadChange, WindChange
from esc_harness.events.motor import MotorFault
from esc_harness.events.navigation import EstimatorFlag, GpsJump, GpsLoss
from esc_harness.events.pilot_and_companion import LinkFault, PilotTakeover, Restart, Terminate
from esc_harness.events.power import LowBattery, PowerSensorFault
from esc_harness.events.sensor import SensorFault

BUILT_IN: tuple[type[Event], ...] = (
    *(PayloadChange, WindChange, PowerSensorFault, SensorFault, LinkFault, GpsLoss, GpsJump),
    *(EstimatorFlag, PilotTakeover, LowBattery, Terminate, Restart, MotorFault),
)

__all__ = [
    "BUILT_IN",
    "EstimatorFlag",
    "Event",
    "Evidence",
    "GpsJump",
    "GpsLoss",
    "LinkFault",
    "LowBattery",
    "MotorFault",
    "PayloadChange",
    "PilotTakeover",
    "PowerSensorFault",
    "Restart",
    "SensorFault",
    "Terminate",
    "WindChange",
    "World",
]
