from .analysis.in_process import analyse as analyse
from .analysis.results import Analysis as Analysis
from .analysis.results import load_results as load_results
from .domains.domain import Domain as Domain
from .geometry import Disc as Disc
from .geometry import Rectangle as Rectangle
from .models.variogram import Structure as Structure
from .models.variogram import Variogram as Variogram
from .plot_design.classical import optimum_plot_size as optimum_plot_size
from .plot_design.power import replications as replications
from .reporting.survey_answer import MapAnswer as MapAnswer
from .reporting.survey_answer import MeanAnswer as MeanAnswer
from .reporting.trial_answer import TrialAnswer as TrialAnswer
from .sampling.kriging import grid_kriging_variance as grid_kriging_variance
from .sampling.kriging import ordinary_kriging as ordinary_kriging
from .sampling.spacing import widest_spacing as widest_spacing
from .sampling.transect import transect_kriging as transect_kriging
from .simulation.circulant import simulate_field as simulate_field
from .simulation.samples import simulate_samples as simulate_samples
from .support.auxiliary import auxiliary_function as auxiliary_function
from .support.dispersion import dispersion_variance as dispersion_variance
from .support.regularization import regularized_variogram as regularized_variogram
from .variography.lattice import grid_variogram as grid_variogram
from .variography.scattered import empirical_variogram as empirical_variogram

__version__: str
