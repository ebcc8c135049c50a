"""The report on a kriged map."""

from functools import partial

from fairfield.reports import kriging_figures
from fairfield.reports.decision_words import Share, amount, percent, the_added_samples
from fairfield.reports.gallery import Gallery, Page, Report, drawn
from fairfield.reports.handouts import HANDOUTS, handouts
from fairfield.reports.kriging_answer import added_samples_in, kriging_answer
from fairfield.reports.map_files import map_files
from fairfield.reports.pages import render
from fairfield.reports.planning_page import field_figures, variogram_values
from fairfield.reports.sample_sheet import lists_earlier_samples
from fairfield.reports.survey_pages import places_figure
from fairfield.reports.terms import explained
from fairfield.storage.tables import Tables
from fairfield.surveys.kriged_map import KrigedMap


def _gallery(tables: Tables) -> Gallery:
    result = KrigedMap.from_tables(tables)
    figures: Gallery = {
        "kriged_map": partial(kriging_figures.estimate_map, tables),
        "kriged_error": partial(kriging_figures.standard_error_map, tables),
        "cross_validation": partial(kriging_figures.cross_validation, tables),
    }
    if len(result.exceedance):
        figures["probability"] = partial(kriging_figures.probability_map, tables)
        figures["exceedance"] = partial(kriging_figures.share_against_threshold, tables)
    if added_samples_in(tables):
        figures |= places_figure(tables)
    if len(result.zone_means):
        figures["zone_means"] = partial(kriging_figures.zone_map, tables)
    if result.extrapolated:
        figures["extrapolation"] = partial(kriging_figures.extrapolation_map, tables)
    evidence = field_figures(tables)
    return figures | {
        n: draw for n, draw in evidence.items() if n.startswith(("variogram", "field"))
    }


def _report(name: str, tables: Tables) -> Report:
    pictures, files, result = drawn(tables), map_files(tables), KrigedMap.from_tables(tables)
    added, sheets = added_samples_in(tables), handouts(name, tables, {})
    page = render(
        "kriging",
        title=name,
        answer=kriging_answer(tables),
        result=result,
        record=result.summary,
        checked=len(result.cross_validation),
        pictures={picture.name: picture for picture in pictures},
        files={file: HANDOUTS[file] for file in files},
        shares=Share.rows_of(result.exceedance),
        percent=percent,
        amount=partial(amount, field=tables.field),
        gain=the_added_samples(added) if added else "",
        sheets={file: HANDOUTS[file] for file in sheets},
        sheet_has_all=added and lists_earlier_samples(tables),
        located=bool(tables.georeference.crs),
        **variogram_values(tables),
    )
    return Report(explained(page), pictures, files | sheets)


_MAIN_FIGURES = ["probability", "exceedance", "kriged_map", "kriged_error", "zone_means"]
KRIGING = Page(_gallery, _report, [*_MAIN_FIGURES, "sample_places", "cross_validation"])
