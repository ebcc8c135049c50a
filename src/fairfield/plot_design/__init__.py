"""Block variances, indices of heterogeneity and optimum plots."""
