"""The report on one dataset."""

import pandas as pd

from fairfield.config.hypotheses import COMBINED
from fairfield.fitting.status import MEANINGS
from fairfield.plot_design.heterogeneity import OBSERVED
from fairfield.reporting import data_figures, plot_figures, sampling_figures, variogram_figures
from fairfield.reporting.answer import answer, sliders
from fairfield.reporting.canvas import Picture, styled
from fairfield.reporting.pages import render
from fairfield.results.tables import Tables

_LINES_SHOWN = 12
_NEARLY = 1.15
_MISFIT = 1.5


def dataset_report(name: str, tables: Tables) -> tuple[str, list[Picture]]:
    """The page, and the pictures in it."""
    models = tables["point_models"].set_index("hypothesis", drop=False)
    ranked = models.drop(COMBINED).sort_values("rank")
    best = tables["recommendation"].iloc[0]
    with styled():
        pictures = _pictures(tables, list(ranked.hypothesis), best)
    flags = {flag for status in models.status for flag in status.split(", ")}
    record = tables["ingest_record"]
    page = render(
        "dataset",
        title=name,
        field=tables.field,
        best=best,
        answer=answer(best, tables.field),
        sliders=sliders(tables["scenarios"], best, tables.field),
        trials=_trials(tables["designs"], best),
        triplet=next((row for row in tables["scale_triplet"].itertuples() if row.reference), None),
        misfit=_misfit(_combined(tables["scale_triplet"])),
        sparse=tables["spectra"].draw.any(),
        combined=models.loc[COMBINED],
        ranked=list(ranked.itertuples()),
        meanings={flag: text for flag, text in MEANINGS.items() if flag in flags},
        pictures={picture.name: picture for picture in pictures},
        rows=lambda table: list(tables[table].itertuples()),
        combined_rows=lambda table: list(_combined(tables[table]).itertuples()),
        warnings=list(record.text[record.kind == "warning"]),
        detected=list(record.text[record.kind == "detected"]),
        left_out=_left_out(record),
    )
    return page, pictures


def _combined(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.hypothesis == COMBINED]


def _misfit(triplet: pd.DataFrame) -> pd.Series | None:
    """The row, if the variance that the model expects of the sample is far from the one found."""
    far = ~(triplet.expected_variance / triplet.variance).between(1 / _MISFIT, _MISFIT)
    return triplet[far].iloc[0] if far.any() else None


def _trials(designs: pd.DataFrame, best: pd.Series) -> dict[str, list]:
    """The cheapest few under the layout and test of the answer, and the best under each other."""
    if designs.empty:
        return {"near": [], "others": []}
    own = (designs.layout == best.layout) & (designs.test == best.test)
    order = designs[own].sort_values(["best", "cost"], ascending=[False, True], kind="stable")
    near = order[order.best | (order.relative_cost <= _NEARLY)].head(_LINES_SHOWN)
    return {"near": list(near.itertuples()), "others": list(designs[designs.best].itertuples())}


def _pictures(tables: Tables, ranked: list[str], best: pd.Series) -> list[Picture]:
    field, curves = tables.field, tables["regularized_variograms"]
    empirical = tables["empirical_variogram"]
    laws = tables["heterogeneity"].set_index("source")
    law = laws.loc[OBSERVED if field.gridded else COMBINED]
    pictures = [
        variogram_figures.fitted_variogram(field, direction, empirical, curves, ranked)
        for direction in (empirical.direction.unique() if field.observations else ["x", "y"])
    ]
    pictures += [
        plot_figures.variance_against_size(
            field, tables["block_variances"], _combined(tables["dispersion"]), law
        ),
        plot_figures.cost_surface(_combined(tables["plot_costs"]), best),
        variogram_figures.change_of_support(field, curves, tables["aggregated_variograms"]),
    ]
    pictures.append(
        sampling_figures.error_against_spacing(
            field, tables["kriging_variances"], tables["sampling_plans"]
        )
    )
    if field.observations:
        pictures.append(data_figures.field_map(field, tables["observations"]))
        pictures.append(data_figures.variogram_map(field, tables["variogram_map"]))
    if len(tables["cv_curves"]):
        pictures.append(plot_figures.cv_curves(tables["cv_curves"], tables["optimum_plots"]))
    if field.layout == "events":
        pictures.append(data_figures.histograms(field, tables["histograms"]))
    return pictures


def _left_out(record: pd.DataFrame) -> list[tuple[str, int, str]]:
    """Each reason, with how many lines it took and the first few runs of them."""
    reasons = []
    for reason, lines in record[record.kind == "left_out"].groupby("text", sort=False).line:
        runs = lines.groupby((lines.diff() != 1).fillna(True).cumsum()).agg(["min", "max"])
        spans = runs.head(_LINES_SHOWN).itertuples(index=False)
        listed = ", ".join(f"{a:.0f}" if a == b else f"{a:.0f}–{b:.0f}" for a, b in spans)
        reasons.append((reason, len(lines), listed + ", …" * (len(runs) > _LINES_SHOWN)))
    return reasons
