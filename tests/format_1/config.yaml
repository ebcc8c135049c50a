# With its results, a sample of format version 1. Later versions must open and verify both as they
# are. The data are a corner of the wheat trial of Mercer and Hall (1911).
seed: 1
datasets:
  trial:
    path: trial.csv
    columns: {row: row, col: col, value: grain}
    unit: {x: 2.51, y: 3.3}
    length_unit: m
hypotheses:
  linear: {model: linear}
design:
  cost: {per_plot: 4, per_unit: 1}
  treatments: 4
