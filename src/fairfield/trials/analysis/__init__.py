"""Which treatments did best? A harvested trial, from its plots to its means."""
