"""Trials at several sites and in several years: multi-environment trials."""
