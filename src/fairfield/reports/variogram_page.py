"""The report on a variogram and its change of support."""

from fairfield.plot_size.spatial_variation import SpatialVariation
from fairfield.reports.gallery import Gallery, Page, Report, drawn
from fairfield.reports.model_table import model_lines
from fairfield.reports.pages import render
from fairfield.reports.planning_page import field_figures, size_figure, variogram_values
from fairfield.reports.terms import explained
from fairfield.reports.variogram_answer import variogram_answer
from fairfield.storage.tables import Tables


def _gallery(tables: Tables) -> Gallery:
    return field_figures(tables) | size_figure(tables)


def _report(name: str, tables: Tables) -> Report:
    pictures, result = drawn(tables), SpatialVariation.from_tables(tables)
    single = result.single_models, result.single_structures
    values = variogram_values(tables) | {
        "title": name,
        "result": result,
        "answer": variogram_answer(tables),
        "single_lines": model_lines(*single) if result.has_a_single_model else [],
        "in_gstat": _in_gstat(result),
        "pictures": {picture.name: picture for picture in pictures},
    }
    return Report(explained(render("variogram", **values)), pictures, {})


def _in_gstat(result: SpatialVariation) -> str:
    try:
        return result.model.to_gstat()
    except ValueError:
        return ""


PAGE = Page(_gallery, _report, ["field", "variogram_all", "change_of_support", "variance_and_size"])
