"""Derive what is expected of a field with no data, and of an area before its pilot."""

import os
from pathlib import Path

from fairfield.shared.calibration import constants
from validation.constants import write_constants
from validation.guessed_trials import curves, with_typical_field
from validation.public_trials import public_fields
from validation.small_pilots import known_odds, with_prior

if __name__ == "__main__":
    folder = Path(os.environ.get("FAIRFIELD_DATA_DIR", "."))
    known = with_typical_field(constants(), curves(public_fields(folder / "agridat")))
    write_constants(with_prior(known, known_odds(folder)))
