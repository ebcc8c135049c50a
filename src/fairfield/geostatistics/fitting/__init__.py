"""From hypotheses and data to ranked point models."""
