"""The report on a kriged map."""

from functools import partial

from fairfield.reports import kriging_figures
from fairfield.reports.gallery import Gallery, Page, Report, drawn
from fairfield.reports.handouts import HANDOUTS
from fairfield.reports.kriging_answer import kriging_answer
from fairfield.reports.map_files import map_files
from fairfield.reports.pages import render
from fairfield.reports.planning_page import field_figures, variogram_values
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
    page = render(
        "kriging",
        title=name,
        answer=kriging_answer(tables),
        result=result,
        record=result.summary,
        checked=len(result.cross_validation),
        pictures={picture.name: picture for picture in pictures},
        files={file: HANDOUTS[file] for file in files},
        located=bool(tables.georeference.crs),
        **variogram_values(tables),
    )
    return Report(explained(page), pictures, files)


KRIGING = Page(_gallery, _report, ["kriged_map", "kriged_error", "zone_means", "cross_validation"])
