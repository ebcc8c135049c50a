# The whole design of Skøien and Blöschl (2006). Extents and supports are in true lengths.
seed: 1
studies:
  scale_triplet:
    model: exponential
    samples: [16, 100, 1024]
    sampling: [gridded, random]
    extents: [0.1, 0.3, 0.56, 1, 2, 3, 5.6, 10, 30, 100, 300, 1000]
    supports: [0.03, 0.1, 0.3, 1, 3, 10, 30]
    support_extent: 10
    realizations: 1000
