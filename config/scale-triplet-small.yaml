# A corner of scale-triplet.yaml that runs in seconds.
seed: 1
studies:
  scale_triplet:
    samples: [16, 100]
    extents: [0.3, 3, 10, 100]
    supports: [0.3, 3]
    parameters: [2]
    realizations: 400
