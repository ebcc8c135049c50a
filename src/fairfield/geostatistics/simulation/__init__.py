"""Gaussian random fields."""
