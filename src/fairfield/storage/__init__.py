"""The tables and the manifest of a results folder, on disk."""
