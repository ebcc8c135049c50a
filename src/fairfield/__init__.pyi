from .analysis import Analysis as Analysis
from .analysis import load_results as load_results
from .geostatistics.kriging.ordinary import grid_kriging_variance as grid_kriging_variance
from .geostatistics.kriging.ordinary import ordinary_kriging as ordinary_kriging
from .geostatistics.kriging.spacing import widest_spacing as widest_spacing
from .geostatistics.kriging.transect import transect_kriging as transect_kriging
from .geostatistics.models.variogram import Structure as Structure
from .geostatistics.models.variogram import Variogram as Variogram
from .geostatistics.simulation.circulant import simulate_field as simulate_field
from .geostatistics.simulation.samples import simulate_samples as simulate_samples
from .geostatistics.support.auxiliary import auxiliary_function as auxiliary_function
from .geostatistics.support.dispersion import dispersion_variance as dispersion_variance
from .geostatistics.support.regularization import regularized_variogram as regularized_variogram
from .geostatistics.variography.lattice import grid_variogram as grid_variogram
from .geostatistics.variography.scattered import empirical_variogram as empirical_variogram
from .in_process import analyse as analyse
from .plot_size.classical import optimum_plot_size as optimum_plot_size
from .reports.comparison_answer import ComparisonAnswer as ComparisonAnswer
from .reports.survey_answer import MapAnswer as MapAnswer
from .reports.survey_answer import MeanAnswer as MeanAnswer
from .reports.survey_answer import PilotAnswer as PilotAnswer
from .reports.trial_answer import TrialAnswer as TrialAnswer
from .shared.domains.domain import Domain as Domain
from .shared.geometry import Disc as Disc
from .shared.geometry import Rectangle as Rectangle
from .trials.power import replications as replications

__version__: str
