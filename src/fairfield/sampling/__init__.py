"""Sampling design: spacing by kriging variance, and the scale triplet."""
