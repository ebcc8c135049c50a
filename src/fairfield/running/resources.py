"""What to ask of a cluster for a job. Each retry asks for twice as much."""

import math
from collections.abc import Callable
from typing import Any

from fairfield.config.series import Series
from fairfield.geostatistics.scales.cases import seconds_for
from fairfield.running.session import Session
from fairfield.shared import limits

_BASE_MB = 1000
# The most that any stage holds for each cell of a grid or each point, with a margin.
_BYTES_A_VALUE = 400
_PAIRS_A_MINUTE = 5e9
_VALUES_A_MINUTE = 5e6
_CUBES_A_MINUTE = 5e9
_MINUTES_A_FIT = {"ml": 5, "reml": 5, "auto": 0.2}
# The matrices of a trial take this much for each pair of its plots.
_BYTES_A_PAIR = 200


class Needs:
    def __init__(self, session: Session) -> None:
        self._session = session

    def threads(self, wildcards: Any) -> int:
        """Return the threads for a variogram. Only many points, or a large grid, gain from them."""
        plan, name = self._session.plan, wildcards.dataset
        scattered = plan.series[name].scattered
        return min(1 + plan.sizes[name] // (10_000 if scattered else 4_000_000), 8)

    def memory(self, wildcards: Any, attempt: int) -> int:
        plan, name = self._session.plan, wildcards.dataset
        series = plan.series[name]
        is_a_trial = series.source.has_treatments and (series.combines or not series.is_a_network)
        plots = min(plan.sizes[name], limits.TREATED_UNITS) if is_a_trial else 0
        values = plan.sizes[name] + limits.MAP_CELLS * _may_be_a_large_map(series)
        return _megabytes(values + plots**2 * _BYTES_A_PAIR // _BYTES_A_VALUE, attempt)

    def minutes(self, rule: str) -> Callable[..., int]:
        def limit(wildcards: Any, attempt: int) -> int:
            plan, name = self._session.plan, wildcards.dataset
            series, size = plan.series[name], plan.sizes[name]
            work = 1 + size / _VALUES_A_MINUTE
            if rule == "empirical_variogram" and series.scattered:
                work += size**2 / 2 / _PAIRS_A_MINUTE / self.threads(wildcards)
            if rule in ("point_models", "single_model"):
                fits = [each.fit or series.fitting.method for each in series.hypotheses.values()]
                source = series.source
                if series.has_drift or source.of_areas or source.other_samples:
                    fits = ["reml"] * len(fits)
                work += sum(_MINUTES_A_FIT.get(fit, 0) for fit in fits)
            if rule == "comparison" or (rule == "ingest" and series.removes_treatment_effects):
                work += min(size, limits.TREATED_UNITS) ** 3 / _CUBES_A_MINUTE
            if rule in ("kriging", "sampling_design", "report"):
                work += 15 * _may_be_a_large_map(series)
            if rule == "kriging" and series.kriging.threshold:
                work += 45
            if rule == "sample_scales":
                work += 10 * series.sampling.bias_correction
            return _grown(work, attempt)

        return limit

    def study_memory(self, wildcards: Any, attempt: int) -> int:
        study = self._session.plan.studies[wildcards.study]
        cases = (
            (len(study.extents) + len(study.supports)) * len(study.samples) * len(study.sampling)
        )
        return _megabytes(max(max(study.samples) ** 2, 7 * cases * study.realizations), attempt)

    def study_minutes(self, wildcards: Any, attempt: int) -> int:
        shares = self._session.plan.studies[wildcards.study].shares
        return _grown(5 + max(sum(map(seconds_for, share)) for share in shares) / 15, attempt)


def _may_be_a_large_map(series: Series) -> bool:
    keys, source = series.kriging, series.source
    own_places = any([keys.resolution, keys.files, source.other_samples, source.of_areas])
    simulates = any([keys.threshold, keys.add_samples])
    if series.plans_a_map:
        return series.survey.top_up
    return (own_places or simulates) and "predictions" in series.wanted_tables


def _megabytes(values: int, attempt: int) -> int:
    return _grown(_BASE_MB + values * _BYTES_A_VALUE / 1e6, attempt)


def _grown(amount: float, attempt: int) -> int:
    return math.ceil(amount) * 2 ** (attempt - 1)
