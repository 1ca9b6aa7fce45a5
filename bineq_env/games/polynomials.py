"""Polynomials in rational arithmetic. A term's key lists its variables in order, and the constant's key is ()."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache

Exact = dict[tuple[int, ...], Fraction]
Point = dict[int, Fraction]

ZERO, ONE = Fraction(0), Fraction(1)

# A float this near to a simple fraction, relative to its size, is taken to stand for it.
_ROUNDING = 1e-15
_SIMPLE = 10**6


@lru_cache(maxsize=4096)
def rational(number: float) -> Fraction:
    """The fraction that a float stands for, so that 0.1 + 0.2 ties with 0.3, and three times 1 / 3 with 1."""
    stored = Fraction(number)
    simple = stored.limit_denominator(_SIMPLE)
    return simple if abs(simple - stored) <= _ROUNDING * abs(number) else Fraction(repr(number))


def constant(number: Fraction) -> Exact:
    return {(): number} if number else {}


def variable(position: int) -> Exact:
    return {(position,): ONE}


def total(parts: Iterable[Exact]) -> Exact:
    terms: Exact = {}
    for part in parts:
        for key, c in part.items():
            terms[key] = terms[key] + c if key in terms else c
    return {key: c for key, c in terms.items() if c}


def times(terms: Exact, factor: Fraction | int) -> Exact:
    return {key: c * factor for key, c in terms.items()} if factor else {}


def product(left: Exact, right: Exact) -> Exact:
    return total({tuple(sorted(a + b)): c * d for b, d in right.items()} for a, c in left.items())


def substitute(terms: Exact, forms: Mapping[int, Exact]) -> Exact:
    """Put each of `forms` in the place of its variable."""
    parts = []
    for key, c in terms.items():
        part: Exact = {tuple(j for j in key if j not in forms): c}
        for j in key:
            if j in forms:
                part = product(part, forms[j])
        parts.append(part)
    return total(parts)


def derivative(terms: Exact, position: int) -> Exact:
    return {
        key[: key.index(position)] + key[key.index(position) + 1 :]: c * key.count(position)
        for key, c in terms.items()
        if position in key
    }


def variables(*polynomials: Exact) -> set[int]:
    return {j for terms in polynomials for key in terms for j in key}


def term_values(terms: Exact, point: Point) -> list[Fraction]:
    values = []
    for key, c in terms.items():
        for j in key:
            c *= point[j]
        values.append(c)
    return values


def evaluate(terms: Exact, point: Point) -> Fraction:
    return sum(term_values(terms, point), ZERO)


def solved_for(form: Exact, position: int) -> Exact:
    """What a variable is where the affine `form` is 0."""
    return {key: -c / form[position,] for key, c in form.items() if key != (position,)}
