"""What `fairfield init` makes of a file that comes with no config."""
