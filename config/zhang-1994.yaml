# Zhang, Warrick and Myers (1994): Table 2, the shape examples and Eq. 26. Table 3 is in
# classic-trials.yaml, and the figures are in standard-charts.yaml.
tables: needed

datasets:
  wheat:  # Mercer and Hall (1911), with the paper's plot size
    path: ../resources/mercer_hall_wheat.csv
    columns: {row: row, col: col, value: grain}
    unit: {x: 3.3, y: 3.3}
    length_unit: m
    heterogeneity: {max_units: {x: 7, y: 5}}

  christidis:  # Christidis (1931), from the R package agridat
    url: https://raw.githubusercontent.com/kwstat/agridat/5919e3fb126c9c6da48946d0e8648d410dbddc53/data/christidis.wheat.uniformity.txt
    sha256: 0bf03fadbb7ca02ef324fc9ded46717b96b15f69ccd08f68ff404514f7bc7e53
    columns: {row: row, col: col, value: yield}
    unit: {x: 7.5, y: 0.6667}
    length_unit: ft
    heterogeneity: {max_units: {x: 12, y: 12}}  # as far as the paper's Table 4 goes

design:
  cost: {per_plot: 1, per_unit: 1}  # so that an optimum is in multiples of K1 / K2
