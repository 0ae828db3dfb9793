# The public names, one a line. __init__.py reads this list, and loads each on first use.

from .batch.searching import search_many as search_many
from .decomposition import decompose as decompose
from .decomposition import estimate_kernel as estimate_kernel
from .effects import Periodic as Periodic
from .effects import Profile as Profile
from .effects import Trend as Trend
from .errors import InputError as InputError
from .events import Events as Events
from .inference import ConvergenceWarning as ConvergenceWarning
from .inference import fit as fit
from .kernels import EXP as EXP
from .kernels import PWL as PWL
from .kernels import SNS as SNS
from .kernels import SQR as SQR
from .likelihood import log_likelihood as log_likelihood
from .models.building import build_model as build_model
from .models.distribution import Hawkes as Hawkes
from .plots.candidates import plot_ranking as plot_ranking
from .plots.candidates import plot_tree as plot_tree
from .plots.checks import plot_qq as plot_qq
from .plots.lags import plot_covariance as plot_covariance
from .plots.lags import plot_kernel as plot_kernel
from .plots.times import plot_background as plot_background
from .plots.times import plot_forecast as plot_forecast
from .plots.times import plot_intensity as plot_intensity
from .prediction.averaging import average_kernel as average_kernel
from .prediction.averaging import term_shares as term_shares
from .prediction.check import check as check
from .prediction.forecasting import forecast as forecast
from .prediction.rates import background_probability as background_probability
from .prediction.rates import intensity as intensity
from .prediction.scoring import score as score
from .prediction.simulation import simulate as simulate
from .priors import Prior as Prior
from .reading import price_events as price_events
from .reading import read_events as read_events
from .reporting.page import report as report
from .reporting.words import explain as explain
from .selection import compare as compare
from .selection import search as search
from .storage.saving import load as load
from .storage.saving import save as save

__version__: str
