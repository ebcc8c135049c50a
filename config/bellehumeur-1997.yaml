# Bellehumeur, Legendre and Marcotte (1997), Tables 2 and 3: tree density at Pasoh, from the
# variogram of 5 m quadrats.
tables: needed

datasets:
  pasoh:
    unit: {x: 5, y: 5}
    extent: {x: 1000, y: 500}
    length_unit: m
    value_unit: trees/m²

hypotheses:
  quadrats:
    model: exponential
    nugget: 0.0446
    partial_sill: 0.0151
    length: 34.666667  # a practical range of 104 m
    deduction: approximate
    shorten: practical_range

regularization:
  supports: [{x: 10, y: 10}, {x: 20, y: 20}]
