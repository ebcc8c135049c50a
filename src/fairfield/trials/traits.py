"""One plan for several traits of a field, which must satisfy the most demanding trait."""

from collections.abc import Mapping
from dataclasses import replace

from fairfield.trials.brief import Brief
from fairfield.trials.planner import PlanningResult, merit, planned
from fairfield.trials.site import Site


def for_all_traits(sites: Mapping[str, Site], brief: Brief) -> tuple[str, PlanningResult]:
    """Return the deciding trait and its plan. Each trait's own plot and design is tried on all."""
    own = {name: planned(site, brief) for name, site in sites.items()}
    options = []
    for plot, layout in dict.fromkeys((each.plan.plot, each.brief.layout) for each in own.values()):
        fixed = next(each.brief for each in own.values() if each.brief.layout == layout)
        tried = {name: planned(_only(site, plot), fixed) for name, site in sites.items()}
        worst = max(tried, key=lambda name: merit(tried[name].plan, sites[name]))
        options.append((merit(tried[worst].plan, sites[worst]), worst, tried[worst]))
    _, trait, outcome = min(options, key=lambda option: option[0])
    same = (
        outcome.plan.plot == own[trait].plan.plot
        and outcome.brief.layout == own[trait].brief.layout
    )
    return trait, own[trait] if same else outcome


def _only(site: Site, plot: tuple[int, int]) -> Site:
    plots = site.plots
    own = (plots.units_x == plot[0]) & (plots.units_y == plot[1])
    return replace(site, plots=plots.taken(own)) if own.any() else site
