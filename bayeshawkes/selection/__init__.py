"""LOO, the choice, the search and many searches."""

from .averaging import average_kernel, term_shares
from .ranking import compare
from .result import Search
from .scoring import score
from .searching import search

__all__ = ["Search", "average_kernel", "compare", "score", "search", "term_shares"]
