"""The parameters of e-PSG, the bounds that its proof puts on them, and the FISTA weights.

θ      the ratio f/g at the current point
τ      the step size, at most 1 / max(√β·θ/ζ, δ)
δ, ζ   positive constants with √β·ζ < 1
κ̄      the most extrapolation in the smooth part: u = x + κ(x − x_prev), κ ≤ κ̄
μ̄      the most extrapolation in the proximal term: v = x + μ(x − x_prev), μ ≤ μ̄τ
ε      Algorithm 2 tries every g_i within ε of g
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf, sqrt

from numpy.typing import ArrayLike

from sharpe.errors import InputError
from sharpe.fractional.problem import FractionalProgram, magnitude
from sharpe.fractional.validation import check_count, numbers

_NEEDS_BOUNDS = "Extrapolation needs bounds (m, M) on g. Give them, or keep mu = kappa = 0."


@dataclass(frozen=True)
class Parameters:
    """The step size and the extrapolation of e-PSG.

    Args:
        delta: δ > 0, in units of f per x². No step size is above 1/δ. Default: 1.
        zeta: ζ, above 0 and below 1/√β. Default: 1/(2√β).
        kappa: κ̄, the extrapolation in the smooth part, below `kappa_limit`. Default: 0.
        mu: μ̄, the extrapolation in the proximal term, below `mu_limit`. Default: 0.
        epsilon: ε > 0, the width of the active set, in the units of g. Default: 0.001.
        restart: The iterations after which the FISTA weights start again. Default: 50.
    """

    delta: float = 1.0
    zeta: float | None = None
    kappa: float = 0.0
    mu: float = 0.0
    epsilon: float = 1e-3
    restart: int = 50

    @classmethod
    def scaled(cls, program: FractionalProgram, start: ArrayLike) -> "Parameters":
        """δ and ε in the units of f and g at `start`, so that neither unit changes the iterates.

        Args:
            program: The ratio to minimise.
            start: A point of S, in the units of x.
        """
        x = numbers(start, "start")
        f, g = program.at_start(x)
        return cls(delta=(f or 1.0) / magnitude(x, program.unit) ** 2, epsilon=cls.epsilon * g)

    def extrapolated(self, program: FractionalProgram, alpha: float = 0.99) -> "Parameters":
        """These parameters with μ̄ at the share `alpha` of its limit, as in the paper's tests.

        Args:
            program: The ratio to minimise, which needs `bounds`.
            alpha: A share from 0 to under 1. Default: 0.99.
        """
        if not 0 <= alpha < 1:
            raise InputError(f"alpha must lie in [0, 1), not {alpha}.")
        if alpha and program.bounds is None:
            raise InputError(_NEEDS_BOUNDS)
        return replace(self, mu=alpha * self.mu_limit(program))

    def check(self, program: FractionalProgram) -> None:
        """Refuse values outside the ranges for which descent is proved.

        Args:
            program: The ratio to minimise.
        """
        for name in ("delta", "zeta", "epsilon"):
            value = getattr(self, name)
            if value is not None and not 0 < value < inf:
                raise InputError(f"{name} must be positive and finite, not {value}.")
        check_count(self.restart, "restart")
        if self.slack(program) <= 0:
            limit = 1 / sqrt(program.denominator.beta)
            raise InputError(f"zeta must be below 1/√β = {limit:.6g}, not {self.zeta}.")
        if self.mu == self.kappa == 0:
            return
        if program.bounds is None:
            raise InputError(_NEEDS_BOUNDS)
        for name, limit_of in (("mu", self.mu_limit), ("kappa", self.kappa_limit)):
            value, limit = getattr(self, name), limit_of(program)
            if not 0 <= value < limit:
                raise InputError(f"{name} must lie in [0, {limit:.6g}), not {value}.")

    def slack(self, program: FractionalProgram) -> float:
        """1 − √β·ζ.

        Args:
            program: The ratio to minimise.
        """
        beta = program.denominator.beta
        if self.zeta is None:
            return 0.5 if beta else 1.0
        return 1 - sqrt(beta) * self.zeta

    def mu_limit(self, program: FractionalProgram) -> float:
        """δ(1 − √β·ζ)·√(mM) / 2M, which μ̄ must stay below.

        Args:
            program: The ratio to minimise.
        """
        if program.bounds is None:
            return 0.0
        m, big_m = program.bounds
        return self.delta * self.slack(program) * sqrt(m / big_m) / 2

    def kappa_limit(self, program: FractionalProgram) -> float:
        """√(mδ(1 − √β·ζ)/ℓM − 2mμ̄/ℓ√(mM)), which κ̄ must stay below.

        Args:
            program: The ratio to minimise.
        """
        if program.bounds is None:
            return 0.0
        if not program.lipschitz:
            return inf
        m, big_m = program.bounds
        room = 2 * sqrt(m / big_m) * (self.mu_limit(program) - self.mu)
        return sqrt(max(room, 0.0) / program.lipschitz)

    def step_size(self, program: FractionalProgram, theta: float) -> float:
        """The largest τ allowed. Algorithm 2 has the bound of Algorithm 1, as its proof does.

        Args:
            program: The ratio to minimise.
            theta: The ratio at the current point.
        """
        beta = program.denominator.beta
        if not beta:
            return 1 / self.delta
        zeta = 1 / (2 * sqrt(beta)) if self.zeta is None else self.zeta
        return 1 / max(sqrt(beta) * theta / zeta, self.delta)

    def merit_weight(self, program: FractionalProgram) -> float:
        """The c for which θ_n + c‖x_n − x_{n−1}‖² never rises.

        Args:
            program: The ratio to minimise.
        """
        if program.bounds is None:
            return 0.0
        m, big_m = program.bounds
        return program.lipschitz * self.kappa**2 / (2 * m) + self.mu / (2 * sqrt(m * big_m))


def fista_weights(restart: int) -> Iterator[float]:
    """(ν_{n−1} − 1) / ν_n with ν_{n+1} = (1 + √(1 + 4ν_n²)) / 2, each in [0, 1)."""
    while True:
        previous = current = 1.0
        for _ in range(restart):
            yield (previous - 1) / current
            previous, current = current, (1 + sqrt(1 + 4 * current**2)) / 2
