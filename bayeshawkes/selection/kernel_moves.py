"""The structures that lie one move from a kernel, and the prior odds against larger kernels."""

import math

from ..kernels import Structure

#: Odds of ten to one, in nats. An effect or a delay must gain this much evidence to be kept.
STRONG = math.log(10)
#: An extension of a kernel faces the same odds, shared among the eight that there are.
EXTENSION = STRONG + math.log(8)

POISSON = Structure(())
BASE_KERNELS = POISSON.expansions()


def shape_count(structure: Structure) -> int:
    """Return the number of base shapes. A delay is not one."""
    return sum(kind != "LAG" for term in structure.terms for kind in term)


def odds_against(structure: Structure) -> float:
    """Return the log prior odds against the shapes beyond the first. Links have their own."""
    return 0.0 if structure.sources else EXTENSION * max(shape_count(structure) - 1, 0)


def extensions(structure: Structure, most_shapes: int) -> list[Structure]:
    """Return the structure with a base added or multiplied in, or with a product repeated.

    A product, such as a power law with a cutoff, may help where neither factor does alone.
    """
    terms = structure.terms
    repeated = [Structure.of([*terms, term]) for term in terms if len(term) > 1]
    return [x for x in structure.expansions() + repeated if shape_count(x) <= most_shapes]


def simplifications(structure: Structure) -> list[Structure]:
    """Return a sum with one factor dropped, or replaced by EXP. A later term may do its work."""
    found = []
    for index, term in enumerate(structure.terms):
        others = structure.terms[:index] + structure.terms[index + 1 :]
        if others and len(term) > 1 and "LAG" not in term:
            simpler = [x for x in (term[:1], term[1:], (term[0], "EXP")) if x != ("EXP", "EXP")]
            found += [Structure.of([*others, x]) for x in simpler]
    return found


def delays(structure: Structure) -> list[Structure]:
    """Return the structure with each of its terms delayed in turn."""
    terms = structure.terms
    return [
        Structure.of([*terms[:index], (*term, "LAG"), *terms[index + 1 :]])
        for index, term in enumerate(terms)
    ]


def without_delay(structure: Structure) -> Structure:
    return Structure.of([kind for kind in term if kind != "LAG"] for term in structure.terms)
