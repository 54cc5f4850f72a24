"""Gazebo as the simulator behind real PX4."""
