import numpy as np
import pytest
from examples import LADDER_ONLY, analysed, noise, recommended
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from fairfield import Domain, Rectangle, Variogram, auxiliary_function, dispersion_variance
from fairfield.shared.domains.room import Room
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import POINT

ROW, COL = np.indices((40, 40))
BAND = np.abs(ROW - COL) <= 2


def places(inside, across, up):
    """Where a rectangle lies wholly inside, by looking at every place."""
    if up > inside.shape[0] or across > inside.shape[1]:
        return np.zeros((0, 0), bool)
    return sliding_window_view(inside, (up, across)).all(axis=(2, 3))


@given(st.integers(0, 999), st.integers(1, 9), st.integers(1, 9))
def test_a_rectangle_fits_where_a_search_of_every_place_finds_room(seed, across, up):
    inside = noise(8, 9, seed=seed) > -1.2
    room, found = Room((9, 8), inside), places(inside, across, up)
    assert room.fits(across, up) == found.any() == (room.count(across, up) > 0)
    assert room.count(across, up) <= min(found.sum(), inside.sum() // (across * up))


def test_plots_in_an_l_are_counted_as_by_hand():
    inside = (ROW < 10) | (COL < 6)
    assert Room((40, 40), inside).count(6, 10) == 6 + 3


@pytest.mark.parametrize("objective", ["direct_search", "cheapest_trial"])
def test_on_a_diagonal_band_every_plot_and_block_fits(objective):
    grid = np.where(BAND, 20 + 2 * noise(40, 1) + noise(40, 40, seed=2), np.nan)
    design = {"objective": objective, "treatments": 4, "cost": {"per_plot": 30}}
    found = analysed(grid, LADDER_ONLY, design=design)
    for plot in found.table("plot_costs").itertuples():
        assert places(BAND, plot.units_x, plot.units_y).sum() >= 8
    blocked = found.table("designs").query("layout == 'rcbd'")
    assert len(blocked) and recommended(found).units > 1
    for row in blocked.itertuples():
        assert places(BAND, int(row.units_x * row.block_x), int(row.units_y * row.block_y)).any()


def test_min_plots_counts_the_plots_inside_the_outline():
    grid = np.where(BAND, 20 + noise(40, 40), np.nan)
    plots = analysed(grid, LADDER_ONLY, design={"min_plots": 60}).table("plot_costs")
    assert 1 < plots.units.max() <= BAND.sum() / 60
    with pytest.raises(InputError, match="fit nowhere"):
        analysed(grid, LADDER_ONLY, design={"fixed_units": {"y": 13}}).table("plot_costs")


@pytest.mark.parametrize(
    "model", [Variogram("linear"), Variogram("spherical", 9), Variogram("exponential", 0.5)]
)
def test_a_turned_rectangle_has_the_mean_gamma_of_an_upright_one(model):
    turn = np.array([[np.cos(0.5), np.sin(0.5)], [-np.sin(0.5), np.cos(0.5)]])
    domain = Domain.polygon(np.array([(0, 0), (30, 0), (30, 5), (0, 5)]) @ turn + 5e5)
    expected = auxiliary_function(model, Rectangle(30, 5))
    assert dispersion_variance(model, POINT, domain) == pytest.approx(expected, rel=1e-3)


def test_a_polygon_with_a_hole_is_the_mask_of_its_cells():
    model, inside = Variogram("exponential", 3, 1, 2, nugget_area=1), np.ones((6, 8), bool)
    inside[1:4, 2:7] = False
    ring = Domain.polygon([(0, 0), (8, 0), (8, 6), (0, 6)], [[(2, 1), (7, 1), (7, 4), (2, 4)]])
    unit = Rectangle(1, 1)
    assert (ring.room(unit).inside == inside).all()
    expected = dispersion_variance(model, unit, Domain.mask(inside, unit))
    assert dispersion_variance(model, unit, ring) == pytest.approx(expected, rel=1e-3)
    with pytest.raises(ValueError, match="does not fit"):
        dispersion_variance(model, Rectangle(3, 3), ring)
    with pytest.raises(ValueError, match="Self-intersection"):
        Domain.polygon([(0, 0), (1, 1), (1, 0), (0, 1)])
