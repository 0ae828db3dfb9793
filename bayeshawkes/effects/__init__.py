"""The parts of a model beside its kernel: one class each."""

from .background import Background
from .combination import Effects
from .drift import Drift
from .effect import Effect
from .gap import GapFactor
from .given import Intensity, given_network
from .marks import Marks, all_marks
from .parameters import Parameters
from .periodic import Periodic
from .profile import Profile
from .steps import Steps
from .trend import Trend
from .typed_gap import TypedGapFactor
