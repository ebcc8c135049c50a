"""How large a plot? Smith's b, and the optimum by each published method."""
