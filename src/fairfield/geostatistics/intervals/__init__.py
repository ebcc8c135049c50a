"""How far the estimates from one field may lie from the process behind it."""
