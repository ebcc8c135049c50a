"""Value types, limits and arithmetic that every other folder may use."""
