"""The backend that needs only pip: our rigid body under a PX4-shaped autopilot."""
