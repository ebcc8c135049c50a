"""From observations as they were read to the values that are analysed, and their field."""
