"""Which design, and how many replications? A whole trial, from its brief to its field book."""
