"""The sentences on the variogram, the change of support and Smith's b."""

from collections.abc import Iterator

from fairfield.geostatistics.fitting.status import Fit
from fairfield.geostatistics.models.hypothesis import COMBINED, LADDER
from fairfield.geostatistics.models.structure import Structure
from fairfield.reports.methods.context import Done, joined
from fairfield.reports.variogram_answer import model_in_words
from fairfield.shared.words import number

_FITS = {
    "ols": "ordinary least squares",
    "pairs_over_lag_squared": "least squares weighted by pairs over the squared lag",
    "ml": "maximum likelihood",
    "reml": "restricted maximum likelihood (REML)",
}
_SHAPES = {"all": "", "squares": " square", "tiling": " tiling"}


def of_the_variogram(done: Done) -> Iterator[str]:
    tables = done.tables
    if not done.has("point_models"):
        return
    if tables.field.effects:
        yield (
            "Treatment effects were drawn from a spatial mixed model and removed, to leave the "
            "variation of the field."
        )
    fits = [fit for name, fit in tables.fits.items() if name != COMBINED]
    if done.has("empirical_variogram"):
        yield _empirical(done)
    if fitted := [fit for fit in fits if fit.parameters]:
        yield from _fitting(done, fitted)
    if tables.field.guessed_cv > 0:
        if tables.purpose.lays_out_plots:
            yield (
                "The variogram was the typical one of public uniformity trials, scaled to that CV."
            )
    else:
        yield _the_model(done)
    if done.has("dispersion") and not tables.purpose.kriges and not tables.field.guessed_cv > 0:
        how = (
            "numerical integration"
            if done.settings.auxiliary_method == "exact"
            else "rational approximations"
        )
        yield (
            "The variance at each support was derived from it through the auxiliary function, by "
            f"{how} {done.cite('zhang1990', 'bellehumeur1997')}."
        )
    if done.has("heterogeneity") and "heterogeneity" in (
        *tables.purpose.needs,
        *tables.purpose.shows,
    ):
        yield from _smiths_b(done)


def _empirical(done: Done) -> str:
    settings, bins = done.settings.variogram, done.tables["empirical_variogram"]
    estimator = (
        f"the method of moments {done.cite('matheron1963')}"
        if settings.estimator == "matheron"
        else f"a robust estimator {done.cite('cressie1980')}"
    )
    residuals = (
        f" of the residuals from {joined(terms)}" if (terms := done.tables.drift_terms) else ""
    )
    count = bins.direction.value_counts().max()
    longest = f"{number(bins.lag.max())} {done.tables.field.length_unit}".strip()
    return (
        f"The empirical variogram{residuals} was computed by {estimator}, in {count} bins up to a "
        f"lag of {longest}."
    )


def _fitting(done: Done, fits: list[Fit]) -> Iterator[str]:
    by_method: dict[str, list[str]] = {}
    for fit in (fit for fit in fits if fit.model != LADDER):
        structures = done.tables.models[fit.hypothesis].structures
        turned = "anisotropic " * any(each.ratio != 1 for each in structures)
        by_method.setdefault(fit.fit, []).append(turned + model_in_words(fit.model))
    for method, names in by_method.items():
        how = _FITS.get(method) or f"weighted least squares {done.cite('cressie1985')}"
        models = "This point model was" if len(names) == 1 else "These point models were"
        yield f"{models} fitted by {how}: {joined(list(dict.fromkeys(names)))}."
    if done.tables.field.unit.area or done.tables.field.layout == "areas":
        yield "Each fit allowed for the support of the observations."


def _the_model(done: Done) -> str:
    tables = done.tables
    fit, model = tables.fits[COMBINED], tables.models[COMBINED]
    if fit.model == LADDER:
        averaged = (
            ", and averaged with the observed block variances, their power law and the typical "
            "curve of public uniformity trials"
        )
        return (
            "The results rest on a non-negative sum of exponential structures of preset lengths, "
            f"fitted by weighted least squares{averaged * tables.field.gridded}."
        )
    unit = tables.field.length_unit
    terms = [
        f"a nugget of {number(model.nugget)}",
        *(_term(s, unit) for s in model.structures if s.partial_sill),
    ]
    if not fit.parameters:
        return f"The point model was given: {joined(terms)}."
    chosen = ", chosen by Akaike's information criterion," if len(tables.fits) > 2 else ""
    return f"The point model that was used{chosen} had {joined(terms)}."


def _term(structure: Structure, unit: str) -> str:
    figures = [
        f"partial sill {number(structure.partial_sill)}",
        f"distance parameter {number(structure.length)} {unit}".strip(),
    ]
    if structure.shape:
        figures.append(f"shape {number(structure.shape)}")
    if structure.along:
        figures.append(f"along {structure.along} only")
    elif structure.ratio != 1:
        figures.append(
            f"anisotropy ratio {number(structure.ratio, 2)} at {structure.angle:.0f}° from x"
        )
    name = model_in_words(structure.model)
    return f"{'an' if name[0] in 'aeiou' else 'a'} {name} structure ({', '.join(figures)})"


def _smiths_b(done: Done) -> Iterator[str]:
    settings, tables = done.settings.heterogeneity, done.tables
    if tables["heterogeneity"].b.isna().all():
        return
    among = "the predicted variances"
    if done.has("block_variances"):
        blocks = tables["block_variances"].query("regressed")
        among = (
            f"the variances (divisor {settings.divisor.replace('-', ' − ')}) among blocks of "
            f"{len(blocks)}{_SHAPES[settings.shapes]} shapes, up to {blocks.units_x.max()} units "
            f"along x and {blocks.units_y.max()} along y"
        )
    weights = "weighted by degrees of freedom" if settings.weights == "federer" else "unweighted"
    yield (
        f"The index of heterogeneity b {done.cite('smith1938')}, and one for each axis "
        f"{done.cite('zhang1994')}, were regressed on logarithmic scales, {weights}, from {among}."
    )
    if tables["heterogeneity"].b_lower.notna().any():
        sparse = tables["spectra"].draw.any()
        basis = (
            "the exponential models that the data leave plausible"
            if sparse
            else "a parametric bootstrap of the field's spectrum"
        )
        yield f"The 90% limits of b and of the variances came from {basis}."
