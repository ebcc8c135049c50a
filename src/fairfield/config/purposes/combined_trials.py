"""Which treatments did best over several sites or years, which are taken as random?"""

from dataclasses import replace

from fairfield.config.dataset_keys import DatasetKeys
from fairfield.config.purposes import comparison
from fairfield.config.purposes.multi_environment import check_trials
from fairfield.config.sections import Stages
from fairfield.keys.section import KeyedError


def _check(dataset: DatasetKeys, sections: Stages) -> None:
    check_trials(dataset, sections)
    for key in sorted(dataset.design.changed - {"checks", "alpha"}):
        problem = "a comparison of several trials plans no next one. Remove the key, or choose"
        raise KeyedError(f"{problem} `purpose: multi_environment`.", "design", key)


PURPOSE = replace(
    comparison.PURPOSE,
    name="combined_trials",
    released=(),
    check=_check,
    is_default=lambda dataset, sections: False,
    of_each_trial="comparison",
    asked_as="comparison",
    is_the_form_for=lambda dataset: bool(
        dataset.columns.site
        or dataset.columns.year
        or (dataset.paths[1:] and not dataset.in_strips)
    ),
)
