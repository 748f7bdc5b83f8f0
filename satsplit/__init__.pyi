from satsplit import paths as paths
from satsplit import scores as scores
from satsplit.errors import InputError as InputError
from satsplit.errors import InputWarning as InputWarning
from satsplit.paths.hitting import hitting_probability as hitting_probability
from satsplit.results.marginals import Marginals as Marginals
from satsplit.results.result import Result as Result
from satsplit.runs.settings import Progress as Progress
from satsplit.sat.count import count as count
from satsplit.sat.marginals import marginals as marginals
from satsplit.sat.sample import sample as sample
from satsplit.sat.satisfied import satisfied_clauses as satisfied_clauses
from satsplit.scores.probability import probability as probability
from satsplit.scores.quantile import quantile as quantile

__version__: str
