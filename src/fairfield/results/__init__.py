"""The results folder: its tables, summary and manifest."""
