"""The subcommands of `fairfield`. Each returns its exit status."""
