"""Variogram models: their formulas, and the value types built from them."""
