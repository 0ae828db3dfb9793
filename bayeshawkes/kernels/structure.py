"""Structures: kernels without values, their canonical names and the names of their parameters."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from ..errors import InputError
from .algebra import Base, Kernel, Product, Sum, Value, require_whole
from .shapes import BASES, SHAPES

#: The most base kernels in one structure.
MAX_BASES = 12

Term = tuple[str, ...]


@dataclass(frozen=True)
class Factor:
    """One base shape in a structure, with the variable behind each of its parameters."""

    shape: type[Base]
    #: Parameter to variable, amplitude aside.
    variables: Mapping[str, str]
    #: The variable for the amplitude. Only the first factor of a term has one.
    amplitude: str | None
    #: Endless shapes alone need exponents that add up to more than 1; any other factor ends them.
    least_exponent: float


@dataclass(frozen=True)
class Structure:
    """A sum of products of base shapes, in canonical form. Make one with `parse`."""

    terms: tuple[Term, ...]
    #: Among several types of event, the one that each term follows.
    sources: tuple[str, ...] = ()

    @classmethod
    def linked(cls, links: Mapping[str, str | Structure | Kernel]) -> Structure:
        """The kernels by which some types excite one type, as one sum."""
        terms = [(term, name) for name, link in links.items() for term in cls.parse(link).terms]
        return cls(tuple(term for term, _ in terms), tuple(name for _, name in terms))

    @cached_property
    def links(self) -> dict[str, Structure]:
        """The inverse of `linked`."""
        pairs = list(zip(self.terms, self.sources, strict=False))
        return {
            name: Structure(tuple(term for term, source in pairs if source == name))
            for name in self.sources
        }

    @classmethod
    def parse(cls, name: str | Structure | Kernel) -> Structure:
        """Read a name in any order, case or spacing, or take the structure of a kernel."""
        if isinstance(name, Structure):
            return name
        if isinstance(name, Kernel):
            return cls.of(term.kinds for term in name.terms)
        if not isinstance(name, str):
            raise InputError(f'expected the name of a kernel, such as "EXP+PWL", not {name!r}')
        if name.strip().upper() == "POISSON":
            return cls(())
        return cls.of(_Parser(name).read())

    @classmethod
    def of(cls, terms: Iterable[Iterable[str]]) -> Structure:
        order = list(SHAPES).index
        reduced = [tuple(sorted(_reduce(list(term)), key=order)) for term in terms]
        _check_size(sum(map(len, reduced)))
        for term in reduced:
            require_whole(SHAPES[kind] for kind in term)
        return cls(tuple(sorted(reduced, key=lambda term: [order(kind) for kind in term])))

    @property
    def name(self) -> str:
        if self.sources:
            return ", ".join(f"{link} from {name}" for name, link in self.links.items())
        return "+".join(self.term_names) or "POISSON"

    @property
    def term_names(self) -> list[str]:
        return ["*".join(term) for term in self.terms]

    @property
    def term_labels(self) -> list[str]:
        """The terms' names, with like terms numbered."""
        if self.sources:
            return [
                f"{x} from {name}" for name, link in self.links.items() for x in link.term_labels
            ]
        names = self.term_names
        repeats = [names[: i + 1].count(name) for i, name in enumerate(names)]
        return [f"{n} ({r})" if r > 1 else n for n, r in zip(names, repeats, strict=True)]

    @property
    def delayed(self) -> bool:
        """Whether any term begins only after a delay."""
        return any("LAG" in term for term in self.terms)

    @property
    def smooth(self) -> bool:
        """Whether no shape in it has a cutoff."""
        return not any(SHAPES[kind].cutoff_parameter for term in self.terms for kind in term)

    @property
    def depth(self) -> int:
        return sum(map(len, self.terms))

    @cached_property
    def layout(self) -> tuple[tuple[Factor, ...], ...]:
        """The factors of each term. Multiplied cutoffs coincide, so they share their variable."""
        if self.sources:
            words = [re.sub(r"\W", "_", name)[:40] for name in self.links]
            words = (
                [f"{x}_{i + 1}" for i, x in enumerate(words)]
                if len({*words}) < len(words)
                else words
            )
            pairs = zip(words, self.links.values(), strict=True)
            return tuple(term for word, link in pairs for term in link._layout(f"_from_{word}"))
        return self._layout("")

    def _layout(self, suffix: str) -> tuple[tuple[Factor, ...], ...]:
        seen: Counter[str] = Counter()
        layout = []
        for term in self.terms:
            factors = []
            endless = all(SHAPES[kind].endless for kind in term)
            least = endless / sum(not SHAPES[kind].factor_only for kind in term)
            for index, kind in enumerate(term):
                shape = SHAPES[kind]
                if not (shape.cutoff_parameter and kind in term[:index]):
                    seen[kind] += 1
                prefix = kind.lower() + (str(seen[kind]) if seen[kind] > 1 else "")
                amplitude, *others = ["", *shape.names()] if shape.factor_only else shape.names()
                variables = {name: f"{prefix}_{name}{suffix}" for name in others}
                scale = None if index else f"{prefix}_{amplitude}{suffix}"
                factors.append(Factor(shape, variables, scale, least))
            layout.append(tuple(factors))
        return tuple(layout)

    @property
    def variables(self) -> list[str]:
        """The kernel's parameters, by the names that they have in a posterior."""
        names = [
            name
            for term in self.layout
            for factor in term
            for name in (factor.amplitude, *factor.variables.values())
        ]
        return [name for name in dict.fromkeys(names) if name]

    @property
    def cutoff_variables(self) -> dict[str, bool]:
        """The variables that place a cutoff, each with whether the kernel jumps there."""
        return {
            factor.variables[factor.shape.cutoff_parameter]: factor.shape.flat
            for term in self.layout
            for factor in term
            if factor.shape.cutoff_parameter
        }

    def kernel(self, values: Mapping[str, Value]) -> Kernel:
        """Make the kernel from a value, an array of draws or a tensor for each variable."""

        def make(factor: Factor) -> Base:
            amplitude = values[factor.amplitude] if factor.amplitude else 1.0
            others = [values[name] for name in factor.variables.values()]
            return factor.shape(*([] if factor.shape.factor_only else [amplitude]), *others)

        return Sum(tuple(Product(tuple(map(make, term))) for term in self.layout))

    def arrange(self, kernel: Kernel) -> Kernel:
        """Put the terms and factors of a kernel of this structure in their canonical order."""
        order = list(SHAPES.values()).index
        terms = [sorted(term.factors, key=lambda f: order(type(f))) for term in kernel.terms]
        terms.sort(key=lambda factors: [order(type(f)) for f in factors])
        arranged = Sum(tuple(Product(tuple(factors)) for factors in terms))
        if tuple(term.kinds for term in arranged.terms) != self.terms:
            raise InputError(f"{kernel} does not have the structure {self}")
        return arranged

    def expansions(self) -> list[Structure]:
        """The distinct structures one step deeper: a base added, or multiplied into one term."""
        if self.depth == MAX_BASES:
            return []
        grown = []
        for kind in BASES:
            grown.append(Structure.of([*self.terms, (kind,)]))
            for index, term in enumerate(self.terms):
                others = self.terms[:index] + self.terms[index + 1 :]
                grown.append(Structure.of([*others, (*term, kind)]))
        return [structure for structure in dict.fromkeys(grown) if structure != self]

    def __str__(self) -> str:
        return self.name


def depth_two() -> list[Structure]:
    """POISSON, the 4 bases, their 10 sums and the 7 products that do not reduce to a base."""
    bases = Structure(()).expansions()
    pairs = dict.fromkeys(pair for base in bases for pair in base.expansions())
    return [Structure(()), *bases, *(pair for pair in pairs if pair.depth == 2)]


def _reduce(term: list[str]) -> list[str]:
    """EXP, SQR and LAG each absorb their like, and as the cutoffs coincide, SQR*SNS = SNS."""
    once = {kind for kind in term if kind in ("EXP", "SQR", "LAG")}
    kept = [kind for kind in term if kind not in once]
    return kept + list(once - {"SQR"} if "SNS" in term else once)


def _check_size(count: int) -> None:
    if count > MAX_BASES:
        raise InputError(f"a structure holds at most {MAX_BASES} base kernels, not {count}")


class _Parser:
    """Recursive descent over names, +, * and parentheses, multiplied out as it goes."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = re.findall(r"\w+|\S", text.upper().replace("×", "*"))[::-1]
        _check_size(max(sum(map(self.tokens.count, SHAPES)), self.tokens.count("(") // 4))

    def read(self) -> list[Term]:
        terms = self._sum()
        if self.tokens:
            raise self._unknown()
        return terms

    def _sum(self) -> list[Term]:
        terms = self._product()
        while self._take("+"):
            terms += self._product()
        return terms

    def _product(self) -> list[Term]:
        terms = self._atom()
        while self._take("*"):
            right = self._atom()
            terms = [a + b for a in terms for b in right]
        return terms

    def _atom(self) -> list[Term]:
        if self._take("("):
            terms = self._sum()
            if self._take(")"):
                return terms
        elif self.tokens and self.tokens[-1] in SHAPES:
            return [(self.tokens.pop(),)]
        raise self._unknown()

    def _take(self, token: str) -> bool:
        return self.tokens[-1:] == [token] and bool(self.tokens.pop())

    def _unknown(self) -> InputError:
        return InputError(
            f"unknown kernel {self.text!r}; use POISSON, or {', '.join(SHAPES)} joined by + and *, "
            'as in "EXP+PWL"'
        )
