"""Unmodified PX4 SITL: finding it, launching it, and flying it on our own physics."""
