"""LOO, the choice and the search."""

from .ranking import compare
from .result import Search
from .searching import search
