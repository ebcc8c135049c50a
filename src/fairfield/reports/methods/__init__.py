"""The Methods paragraph of a dataset: what was done, for a paper."""
