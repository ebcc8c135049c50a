"""The units of mass that can be converted."""

KILOGRAMS = {"kg": 1.0, "lb": 0.45359237, "t": 1000.0}
