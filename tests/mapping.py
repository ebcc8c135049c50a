"""What the tests of kriged maps share."""

import json

import numpy as np

from fairfield import Variogram, analyse, simulate_samples

POINTS = {"layout": "points", "columns": {"x": "x", "y": "y", "value": "z"}}
POINTS |= {"coordinates": "lengths"}
SCORES = {"model": "exponential", "length": 20, "partial_sill": 0.8, "nugget": 0.2}
MODEL = Variogram("exponential", 20, 0.8, 0.2)
X, Y = np.random.default_rng(2).uniform(0, 100, (2, 120))
NORMAL = simulate_samples(MODEL, X, Y)[0]


def mapped(data, model=None, **keys):
    given = {"hypotheses": {"only": model}} if model else {}
    return analyse(data, **{"purpose": "kriging", "lazy": True} | given | keys)


def held(found, truth):
    return truth.between(found.lower, found.upper).mean()


def write_zones(file, shapes, names):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for shape, name in zip(shapes, names, strict=True)
    ]
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return file
