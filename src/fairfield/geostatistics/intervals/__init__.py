"""Confidence intervals: how far the estimates from one field may lie from the true values."""
