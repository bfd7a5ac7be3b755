# The one list of public names.

from . import core as core
from . import forecasters as forecasters
from . import losses as losses
from .calibration.decompose import Decomposition as Decomposition
from .calibration.decompose import decompose as decompose
from .cases.data_model import Cases as Cases
from .comparison.compare import Comparison as Comparison
from .comparison.compare import compare as compare
from .curves.loss_profile import LossProfile as LossProfile
from .curves.loss_profile import loss_profile as loss_profile
from .curves.murphy_curve import MurphyCurve as MurphyCurve
from .curves.murphy_curve import murphy_curve as murphy_curve
from .curves.murphy_difference import MurphyDifference as MurphyDifference
from .curves.murphy_difference import murphy_difference as murphy_difference
from .display.plots.murphy import murphy_diagram as murphy_diagram
from .display.plots.reliability import decomposition_diagram as decomposition_diagram
from .errors import DataWarning as DataWarning
from .errors import InputError as InputError
from .evaluation.evaluate import evaluate as evaluate
from .evaluation.evaluation_result import Evaluation as Evaluation
from .functionals import Categories as Categories
from .functionals import Ensemble as Ensemble
from .functionals import Expectile as Expectile
from .functionals import Functional as Functional
from .functionals import Huber as Huber
from .functionals import Mean as Mean
from .functionals import Median as Median
from .functionals import Probability as Probability
from .functionals import Quantile as Quantile
from .functionals import Quantiles as Quantiles
from .functionals import Shortfall as Shortfall
from .inference.diebold_mariano import DieboldMarianoResult as DieboldMarianoResult
from .inference.diebold_mariano import diebold_mariano as diebold_mariano
from .inference.fluctuation import FluctuationResult as FluctuationResult
from .inference.fluctuation import fluctuation_test as fluctuation_test
from .inference.method import Method as Method
from .inference.model_confidence_set import ModelConfidenceSetResult as ModelConfidenceSetResult
from .inference.model_confidence_set import model_confidence_set as model_confidence_set
from .inference.yen_yen import DominanceResult as DominanceResult
from .inference.yen_yen import dominance_test as dominance_test
from .io.read_table import read_table as read_table
from .judging.decisions.decision import Decision as Decision
from .schema.read_forecasts import read_forecasts as read_forecasts
from .simulation.study import simulate as simulate

__version__: str
