# Zhang, Warrick and Myers (1990): the worked example, Tables 8 and 9, and Figs. 3 to 7.
tables: needed

datasets:
  worked_example:  # F of 2.4 × 1.2
    unit: {x: 2.4, y: 1.2}
    extent: {x: 9.6, y: 4.8}
    hypotheses: [example]

  worked_example_rational:  # the same by Eq. 22 and Table 3
    unit: {x: 2.4, y: 1.2}
    extent: {x: 9.6, y: 4.8}
    hypotheses: [example]
    auxiliary: {method: rational}

  wheat:  # Table 8
    unit: {x: 3.3, y: 3.3}
    extent: {x: 82.5, y: 66}
    length_unit: m
    hypotheses: [wheat_michaelis_menten, wheat_exponential]

  cotton:  # Table 8
    unit: {x: 1.5, y: 1}
    extent: {x: 54, y: 12}
    length_unit: m
    hypotheses: [cotton_michaelis_menten, cotton_exponential]

  soil_moisture:  # Table 9
    unit: {x: 30, y: 50}
    extent: {x: 300, y: 500}  # 100 W
    length_unit: m
    hypotheses: [soil_moisture]
    regularization:
      supports: []
      domains:  # 1000, 10, 5 and 2 W, each of the pixel's shape
        - {x: 948.683298, y: 1581.138830}
        - {x: 94.868330, y: 158.113883}
        - {x: 67.082039, y: 111.803399}
        - {x: 42.426407, y: 70.710678}

hypotheses:
  example: {model: spherical, nugget: 0, partial_sill: 1, length: 1.5, support: point}
  soil_moisture: {model: spherical, nugget: 0, partial_sill: 23.4, length: 25, support: point}
  wheat_michaelis_menten:
    {model: michaelis_menten, nugget: 0.127, partial_sill: 0.123, length: 13.7, deduction: approximate}
  wheat_exponential:
    {model: exponential, nugget: 0.146, partial_sill: 0.085, length: 22.5, deduction: approximate}
  cotton_michaelis_menten:
    {model: michaelis_menten, nugget: 11670, partial_sill: 12794, length: 15.86, deduction: approximate}
  cotton_exponential:
    {model: exponential, nugget: 11764, partial_sill: 8679, length: 12.08, deduction: approximate}

heterogeneity: {max_units: {x: 8, y: 8}, shapes: squares}

studies:
  charts: {kind: standard_charts}
