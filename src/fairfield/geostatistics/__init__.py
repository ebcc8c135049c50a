"""The methods of the papers: from a variogram to the variance of any support."""
