"""Surveys for a mean or a map: how many samples, of what size, and where."""
