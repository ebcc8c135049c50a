"""The area that a study covers, and what fits in it."""
