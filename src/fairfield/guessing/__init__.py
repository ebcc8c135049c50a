"""The guesses of `fairfield init` about a file that comes with no config."""
