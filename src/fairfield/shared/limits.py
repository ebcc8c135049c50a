"""The largest inputs that fairfield accepts. Each is checked before memory is taken for it."""

CONFIG_BYTES = 10_000_000
CONFIG_VALUES = 500_000  # after YAML aliases are expanded
FILE_BYTES = 2_000_000_000
TEXT_BYTES = 500_000_000  # delimited text and workbooks, after decompression
ARCHIVE_FILES = 200_000
ARCHIVE_BYTES = 20_000_000_000  # unpacked
# Past ANY_ARCHIVE_BYTES, an archive may unpack to only ARCHIVE_GROWTH times its own size.
ANY_ARCHIVE_BYTES = 200_000_000
ARCHIVE_GROWTH = 100
GRID_CELLS = 70_000_000  # 8192 × 8192 fits
# Past SPARSE_CELLS, a grid with fewer than one value in SPARSENESS cells is taken for a typo.
SPARSE_CELLS = 10_000
SPARSENESS = 50
POINTS = 10_000_000
TREATED_UNITS = 5000  # in one season, unless each treatment has MANY_REPLICATES
# Among this many units to a treatment, its mean absorbs almost none of the field's variation.
MANY_REPLICATES = 100
PLANNED_TREATMENTS = 2000
PLANNED_PLOTS = 1_000_000  # in a trial that is planned
OPTIMIZED_PLOTS = 200_000  # in one whose layout is found by a search
GIS_TEXT_BYTES = 300_000_000  # GeoJSON and KML
POLYGONS = 20_000  # in a file of areas, zones or a covariate
VERTICES = 1_000_000  # of a boundary, or of all the polygons in such a file
SAMPLES = 100_000  # in a survey that is planned
PLACED_SAMPLES = 10_000  # in one whose places are drawn
ADDED_SAMPLES = 1000  # that are placed beside those of a map
KRIGED_TOGETHER = 5000  # places in one kriging system of all samples
MAP_CELLS = 4_000_000  # in the rectangle around a kriged map, or places to predict at
BINS = 1000
HYPOTHESES = 100
STRUCTURES = 4
SERIES = 1000  # from one dataset
NETWORK_MEANS = 100_000  # of an entry in a trial
SUPPORTS = 100
ROBUST_PAIRS = 20_000_000_000  # visited by the Cressie-Hawkins estimator on a grid
MIN_OBSERVATIONS = 9
MIN_COMPARED = 3
