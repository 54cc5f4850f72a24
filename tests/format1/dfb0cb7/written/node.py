"""Stands for a program of the lab. It is named and hashed, but never started."""
