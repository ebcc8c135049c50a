"""A whole analysis from Python."""
