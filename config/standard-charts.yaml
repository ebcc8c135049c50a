# The charts of Zhang et al. (1990, 1994) and the tables of Warrick and Myers (1987).
studies:
  charts: {kind: standard_charts}
