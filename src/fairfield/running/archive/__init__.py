"""One zip with the data, the config, the versions and the results of a run."""
