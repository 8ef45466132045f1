"""The terms of an equation. Each gives a design matrix column, a coefficient name and LaTeX."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane

# The number of rows evaluated at a time, small enough for their terms to fit in the CPU cache.
CHUNK = 8192


@dataclass(frozen=True, eq=False)
class Variable:
    """A variable in a term. ``meaning`` is its definition, or empty if the symbol is enough."""

    symbol: str
    latex: str
    compute: Callable[["Values"], Array]
    meaning: str = ""
    # The main input of a variable that has several. Its terms are dropped if that input is
    # constant.
    of: str | None = None


@dataclass(frozen=True)
class Term:
    """A product of integer powers of variables, such as ``AM**2 * D_AOD`` or ``AM / PW``."""

    powers: tuple[tuple[Variable, int], ...] = ()

    def __mul__(self, other: "Term") -> "Term":
        powers = dict(self.powers)
        for base, power in other.powers:
            powers[base] = powers.get(base, 0) + power
        return Term(tuple((base, power) for base, power in powers.items() if power))

    def __pow__(self, exponent: int) -> "Term":
        return Term(tuple((base, power * exponent) for base, power in self.powers))

    def __truediv__(self, other: "Term") -> "Term":
        return self * other**-1

    @property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(base for base, _ in self.powers)

    @property
    def name(self) -> str:
        """The coefficient's name, such as ``1``, ``AM^4``, ``ln(AM)*dAOD`` or ``AM/sqrt(PW)``."""
        return self._format_term(lambda base: base.symbol, "^{}", "*")

    @property
    def latex(self) -> str:
        """The term for LaTeX's math mode."""
        return self._format_term(lambda base: base.latex, "^{{{}}}", r"\,")

    def _format_term(
        self, symbol_of: Callable[[Variable], str], exponent_format: str, product_sign: str
    ) -> str:
        def factor(base: Variable, power: int) -> str:
            return symbol_of(base) + (exponent_format.format(power) if power > 1 else "")

        numerator = product_sign.join(
            factor(base, power) for base, power in self.powers if power > 0
        )
        denominators = [factor(base, -power) for base, power in self.powers if power < 0]
        return "/".join([numerator or "1", *denominators])


ONE = Term()


def variable(
    symbol: str,
    latex: str,
    compute: Callable[["Values"], Array],
    meaning: str = "",
    of: str | None = None,
) -> Term:
    """Define a variable, and return the term that consists of that variable only."""
    return Term(((Variable(symbol, latex, compute, meaning, of), 1),))


class Values:
    """The input arrays of some rows, by name, with a cache of the variables computed from them."""

    def __init__(
        self, inputs: Mapping[str, Array], plane: Plane, rows: slice = slice(None)
    ) -> None:
        self.plane = plane
        self._inputs = {name: values[rows] for name, values in inputs.items()}
        self._cache: dict[object, Array] = {}

    def __getitem__(self, name: str) -> Array:
        return self._inputs[name]

    def __len__(self) -> int:
        return len(self["airmass"])

    def once(self, compute: Callable[["Values"], Array]) -> Array:
        """Return ``compute(self)``, and cache the result."""
        if compute not in self._cache:
            self._cache[compute] = compute(self)
        return self._cache[compute]

    def design(self, terms: Sequence[Term]) -> Array:
        """Return the design matrix, (rows x terms)."""
        matrix = np.empty((len(terms), len(self)))
        for row, term in zip(matrix, terms, strict=True):
            factors = [self._variable_to_power(base, power) for base, power in term.powers]
            row[:] = reduce(np.multiply, factors) if factors else 1.0
        return matrix.T

    def _variable_to_power(self, base: Variable, power: int) -> Array:
        if power == 1:
            return self.once(base.compute)
        if (base, power) not in self._cache:
            # Repeated multiplication is many times faster than `**` with an exponent above 2.
            self._cache[base, power] = (
                self._variable_to_power(base, power - 1) * self._variable_to_power(base, 1)
                if power > 0
                else 1 / self._variable_to_power(base, -power)
            )
        return self._cache[base, power]


AM = variable("AM", r"\mathrm{AM}", lambda values: values["airmass"])
