"""The harvest of a trial: a table with its own labels, or ids that a field book explains."""
