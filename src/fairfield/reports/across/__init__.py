"""Tables and figures across datasets."""
