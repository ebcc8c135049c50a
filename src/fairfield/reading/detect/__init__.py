"""Step 1: what a file is, and its cells as text."""
