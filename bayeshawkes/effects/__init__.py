"""The parts of a model beside its kernel: one class each, in a file of its own."""

import pkgutil
from importlib import import_module

from .background import Background
from .batch_share import BatchShare
from .by_sequence import BySequence
from .by_weekday import ByWeekday
from .combination import Effects
from .component import Component
from .covariates import Covariates
from .drift import Drift
from .effect import Effect
from .gap import GapFactor
from .given import Intensity, given_network
from .inhibition import Inhibition
from .map import Map
from .marks import Marks, all_marks
from .modulator import Modulator
from .parameters import Parameters
from .periodic import Periodic
from .profile import Profile
from .steps import Steps
from .trend import Trend
from .typed_gap import TypedGapFactor

# Defining an effect registers it, so a new file here is all that searches and saved files need.
for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
