"""The vehicle and the air, written once for every backend. Frames are NED and FRD."""
