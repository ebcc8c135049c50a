"""Studies that need no dataset."""
