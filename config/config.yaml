# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# The example run. It starts with the variogram of a wheat field, and its change of support. It makes
# plans from two uniformity trials, a yield map, a soil survey and a forest inventory. Then it analyses
# one harvested trial, and kriges one map.
seed: 1
tables: needed

datasets:
  wheat_variogram:  # Mercer and Hall (1911)
    path: ../resources/mercer_hall_wheat.csv
    purpose: variogram
    columns: {row: row, col: col, value: grain}
    unit: {x: 2.51, y: 3.3}
    length_unit: m
    value_unit: lb
    hypotheses: [default]  # the built-in set, in place of those declared below
    regularization:
      supports: [{x: 5.02, y: 6.6}, {x: 12.55, y: 13.2}]  # 2 × 2 and 5 × 4 units

  wheat:  # the same field, for a new trial
    path: ../resources/mercer_hall_wheat.csv
    columns: {row: row, col: col, value: grain}
    unit: {x: 2.51, y: 3.3}
    length_unit: m
    value_unit: lb
    hypotheses: [default]
    heterogeneity: {max_units: {x: 7, y: 5}}  # the blocks of Zhang et al. (1994), Table 2
    design: {layout: best, analysis: spatial, land: field}

  tomato:  # Strickland (1935)
    path: ../resources/strickland_tomato.csv
    columns: {row: row, col: col, value: yield}
    unit: {x: 4, y: 12}
    length_unit: ft
    hypotheses: [default]
    design: {layout: best, analysis: spatial, land: field}

  barley:  # a combine's raw records (Paccioretti and others)
    path: ../resources/barley_yield_map.csv
    layout: yield_map
    columns: {x: X, y: Y, value: Yield}
    length_unit: m
    value_unit: t/ha
    hypotheses: [default]
    design: {treatments: 3, difference: 15}

  leest:  # Brus (2022): nitrate in the topsoil of a field in Belgium
    path: ../resources/leest_nitrate.csv
    layout: points
    columns: {x: x, y: y, value: nitrate}
    boundary: ../resources/leest_boundary.csv
    length_unit: m
    value_unit: kg N/ha
    hypotheses: [default]
    survey:
      margin: 10
      scheme: stratified
      cost: {per_core: 2, per_analysis: 30}
      laboratory_error: {percent: 5}

  rain_forest:  # Bellehumeur et al. (1997): tree density in 5 m quadrats at Pasoh
    unit: {x: 5, y: 5}
    extent: {x: 1000, y: 500}
    length_unit: m
    value_unit: trees/m²
    mean: 0.67  # some 335,000 stems on 50 ha
    purpose: mean
    survey: {margin: 5}
    hypotheses: [pasoh]
    regularization:
      supports: [{x: 10, y: 10}, {x: 20, y: 20}]

  harvest:  # simulated: 16 varieties, planted on the wheat field by a plan of fairfield
    path: ../resources/simulated_harvest.csv
    field_book: ../resources/simulated_field_book.csv
    columns: {value: grain}
    value_unit: lb
    design: {checks: [Standard]}

  nitrate_map:  # simulated: the laboratory's results for a plan to map the field at Leest
    path: ../resources/simulated_map_results.csv
    sample_sheet: ../resources/simulated_map_results.csv
    purpose: kriging
    columns: {value: value}
    hypotheses: [default]

design:
  objective: cheapest_trial

hypotheses:
  pasoh:
    model: exponential
    nugget: 0.0446
    partial_sill: 0.0151
    length: 34.666667  # a practical range of 104 m
    deduction: approximate
    shorten: practical_range
