"""Surveys for a mean or a map: the sample size, the size of a sample, and where to sample."""
