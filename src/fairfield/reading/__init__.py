"""From a user's data to checked observations, in four steps: detect, parse, place, check."""
