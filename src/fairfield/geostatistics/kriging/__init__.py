"""Ordinary kriging, and the spacing that meets a target error."""
