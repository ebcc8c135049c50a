"""A layout of 1,000 plots in each design, and a whole plan for 200 entries."""

from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.measuring import seconds
from benchmarks.pipeline import import_time
from fairfield import analyse

_WHEAT = Path(__file__).parents[1] / "resources" / "mercer_hall_wheat.csv"
_KEYS = {"columns": {"row": "row", "col": "col", "value": "grain"}, "unit": {"x": 2.51, "y": 3.3}}
_THOUSAND = {"treatments": 500, "replications": 2, "max_area": 1e6}
_CASES = {
    f"1,000 plots, {layout}": _THOUSAND | {"layout": layout, "fixed_units": {"x": 1, "y": 1}}
    for layout in ("alpha", "row_column", "spatial")
}
_CASES |= {
    f"200 entries, best, land: {land}": {"treatments": 200, "layout": "best", "land": land}
    | {"analysis": "spatial"}
    for land in ("field", "any")
}

if __name__ == "__main__":
    with threadpool_limits(1):
        for name, design in _CASES.items():
            before = import_time()
            spent = seconds(lambda design=design: analyse(_WHEAT, design=design, **_KEYS))
            print(f"{name}: {2 * spent / (before + import_time()):.1f} U, with the whole analysis")
