"""LOO, the choice and the search."""

from .network import Network
from .ranking import compare
from .result import Search
from .searching import search
