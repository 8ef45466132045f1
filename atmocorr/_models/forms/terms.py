"""Named terms: one definition gives a design matrix's column, a coefficient's name and LaTeX."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane

# Rows at a time: the terms of so few stay in the processor's cache.
CHUNK = 8192


@dataclass(frozen=True, eq=False)
class Variable:
    """A quantity that terms are made of. ``meaning`` defines it, unless its symbol says all."""

    symbol: str
    latex: str
    compute: Callable[["Values"], Array]
    meaning: str = ""
    # The input that it stands for, if it has others too. Its terms go when that is fixed.
    of: str | None = None


@dataclass(frozen=True)
class Term:
    """A product of whole powers of variables. Write one as ``AM**2 * D_AOD`` or ``AM / PW``."""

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
        return self._written(lambda base: base.symbol, "^{}", "*")

    @property
    def latex(self) -> str:
        """The term for LaTeX's math mode."""
        return self._written(lambda base: base.latex, "^{{{}}}", r"\,")

    def _written(self, spell: Callable[[Variable], str], raised: str, times: str) -> str:
        def factor(base: Variable, power: int) -> str:
            return spell(base) + (raised.format(power) if power > 1 else "")

        above = times.join(factor(base, power) for base, power in self.powers if power > 0)
        below = [factor(base, -power) for base, power in self.powers if power < 0]
        return "/".join([above or "1", *below])


ONE = Term()


def variable(
    symbol: str,
    latex: str,
    compute: Callable[["Values"], Array],
    meaning: str = "",
    of: str | None = None,
) -> Term:
    """Return a new variable, as the term that holds it alone."""
    return Term(((Variable(symbol, latex, compute, meaning, of), 1),))


class Values:
    """Some rows' inputs by name, and whatever has been computed from them so far."""

    def __init__(
        self, inputs: Mapping[str, Array], plane: Plane, rows: slice = slice(None)
    ) -> None:
        self.plane = plane
        self._inputs = {name: values[rows] for name, values in inputs.items()}
        self._known: dict[object, Array] = {}

    def __getitem__(self, name: str) -> Array:
        return self._inputs[name]

    def __len__(self) -> int:
        return len(self["airmass"])

    def once(self, compute: Callable[["Values"], Array]) -> Array:
        """Return ``compute(self)``, which runs only the first time."""
        if compute not in self._known:
            self._known[compute] = compute(self)
        return self._known[compute]

    def design(self, terms: Sequence[Term]) -> Array:
        """Return the design matrix, (rows x terms)."""
        matrix = np.empty((len(terms), len(self)))
        for row, term in zip(matrix, terms, strict=True):
            factors = [self._power(base, power) for base, power in term.powers]
            row[:] = reduce(np.multiply, factors) if factors else 1.0
        return matrix.T

    def _power(self, base: Variable, power: int) -> Array:
        if power == 1:
            return self.once(base.compute)
        if (base, power) not in self._known:
            # By multiplying, since `**` with an exponent above 2 is many times slower.
            self._known[base, power] = (
                self._power(base, power - 1) * self._power(base, 1)
                if power > 0
                else 1 / self._power(base, -power)
            )
        return self._known[base, power]


AM = variable("AM", r"\mathrm{AM}", lambda values: values["airmass"])
