"""How does this vary in space, and how much would it vary on another support?"""

from fairfield.config.dataset_keys import DatasetKeys
from fairfield.config.purpose import Purpose
from fairfield.config.sections import Stages
from fairfield.keys.section import KeyedError

_PURPOSE_OF = {"design": "trial", "survey": "mean", "sampling": "map", "pilot": "pilot"}
_OF_THE_SAMPLE = {"bias_correction", "realizations"}


def _check(dataset: DatasetKeys, _: Stages) -> None:
    """Refuse the dataset's own keys of a plan. Those at the top may be for other datasets."""
    for section, purpose in _PURPOSE_OF.items():
        for key in sorted(getattr(dataset, section).changed - _OF_THE_SAMPLE):
            problem = f"`purpose: variogram` plans nothing. Choose `purpose: {purpose}`, or remove"
            raise KeyedError(f"{problem} the key.", section, key)


PURPOSE = Purpose(
    "variogram",
    needs=("point_models", "single_models", "supports", "heterogeneity", "scale_triplet"),
    result="fairfield.plot_size.spatial_variation:SpatialVariation",
    answer="fairfield.reports.variogram_answer:variogram_answer",
    page="fairfield.reports.variogram_page:PAGE",
    check=_check,
    rank=1,
    takes_covariates=True,
    takes_areas=True,
    only_describes=True,
)
