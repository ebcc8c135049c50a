"""Arithmetic on arrays of units, shared by the stages."""
