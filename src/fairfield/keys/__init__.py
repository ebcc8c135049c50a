"""The config keys that say where a dataset's observations are, in a class for each concern."""
