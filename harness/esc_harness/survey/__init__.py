"""Flies a grid of speeds and sideslips, to measure the cost map that the model computes."""
