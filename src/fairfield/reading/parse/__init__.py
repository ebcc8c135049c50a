"""Step 2: from cells to numbers."""
