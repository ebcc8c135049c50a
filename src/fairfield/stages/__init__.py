"""One function for each rule: tables in, and tables out. ``graph`` says which tables."""
