"""One plan from several old trials on like land."""
