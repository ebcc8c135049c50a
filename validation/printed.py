"""Tables as the papers print them."""

# Zhang et al. (1994), Table 3: b_x, b_y and b_s, by the names of config/classic-trials.yaml.
INDICES = {
    "mercer_wheat-grain": (0.607, 0.359, 0.960),
    "mercer_wheat-straw": (0.463, 0.290, 0.618),
    "kalamkar_wheat-yield": (0.558, 0.835, 1.418),
    "kalamkar_wheat-ears": (0.585, 0.781, 1.288),
    "wiebe_wheat": (0.303, 0.163, 0.468),
    "christidis_wheat": (0.794, 0.265, 1.110),
    "gomez_rice": (0.180, 0.184, 0.362),
    "mercer_mangold-leaves": (0.858, 0.273, 1.340),
    "mercer_mangold-roots": (0.486, 0.569, 1.138),
    "smith_beans_1954-E1": (0.363, 0.457, 0.917),
    "smith_beans_1954-E2": (0.635, 0.497, 0.954),
    "smith_beans_1955-E3": (0.403, 0.467, 0.917),
    "smith_beans_1955-E4": (0.466, 0.655, 0.994),
    "kalamkar_potato": (0.269, 0.142, 0.359),
    "navel_orange_1": (0.325, 0.418, 0.629),
    "navel_orange_2": (0.546, 0.368, 0.693),
    "valencia_orange": (0.470, 0.678, 1.082),
    "eureka_lemon": (0.538, 0.341, 0.780),
}
COTTON_INDICES = (0.605, 0.536, 0.965)

# Warrick and Myers (1987), Tables 2 and 3, by model, relative nugget and neighbours.
LENGTHS_OVER_SPACING = (0.1, 0.2, 0.5, 1, 2, 5, 10)
KRIGING = {
    ("exponential", 0, 4): (1.25, 1.20, 0.85, 0.51, 0.27, 0.11, 0.06),
    ("exponential", 0, 25): (1.04, 1.03, 0.83, 0.51, 0.27, 0.11, 0.06),
    ("spherical", 0, 4): (1.25, 1.25, 1.25, 1.02, 0.45, 0.17, 0.08),
    ("spherical", 0, 25): (1.04, 1.04, 1.04, 0.96, 0.42, 0.17, 0.08),
    ("gaussian", 0, 4): (1.25, 1.25, 0.99, 0.25, 0.03, 0.00, 0.00),
    ("gaussian", 0, 25): (1.04, 1.04, 0.94, 0.15, 0.00, 0.00, 0.00),
    ("michaelis_menten", 0, 4): (1.06, 0.92, 0.65, 0.43, 0.25, 0.11, 0.06),
    ("michaelis_menten", 0, 25): (0.95, 0.86, 0.64, 0.43, 0.25, 0.11, 0.05),
    ("linear", 0, 4): (5.61, 2.80, 1.12, 0.56, 0.28, 0.11, 0.06),
    ("linear", 0, 25): (5.51, 2.76, 1.10, 0.55, 0.28, 0.11, 0.06),
    ("spherical", 0.05, 25): (1.04, 1.04, 1.04, 0.96, 0.47, 0.22, 0.14),
    ("spherical", 0.1, 25): (1.04, 1.04, 1.04, 0.97, 0.51, 0.28, 0.20),
    ("spherical", 0.25, 25): (1.04, 1.04, 1.04, 0.99, 0.65, 0.43, 0.36),
    ("spherical", 0.5, 25): (1.04, 1.04, 1.04, 1.01, 0.83, 0.66, 0.60),
    ("spherical", 0.75, 25): (1.04, 1.04, 1.04, 1.03, 0.97, 0.87, 0.82),
}
