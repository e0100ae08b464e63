"""The residual of θ∇g_j(x) ∈ ∂(fⁿ + ι_S)(x) for each active covariance scenario j.

It is the most that any allowed step gains in the linear model of the j-th subproblem. That is 0
exactly when the inclusion holds.
"""

from typing import Literal, NamedTuple

from sharpe.arrays import Indices
from sharpe.portfolio.certificate.tangent import Tangent
from sharpe.portfolio.linear import Minimum, Proof, maximise, prove_at_origin

# The shift c is this share above the ratio, as the paper's f ≥ 0 needs.
_MARGIN = 0.01


class Residuals(NamedTuple):
    level: Literal["strong", "lifted", "none"]
    residuals: dict[int, float]
    proof: Proof  # of the first active scenario


def implied_residuals(tangent: Tangent, gain: float, ratio: float) -> dict[int, float]:
    """Bounds on the residuals where h − s·g can rise by at most `gain`. They need no more LPs."""
    shortfalls = tangent.risk + tangent.minus_risk.values
    return {
        int(j): max(gain, 0.0) + _MARGIN * ratio * float(shortfalls[j]) for j in tangent.active()
    }


def stationarity(tangent: Tangent, minimise_risk: bool, tolerance: float) -> Residuals:
    """The residuals are in units of return, or of risk if `minimise_risk`."""
    ratio = 1.0 if minimise_risk else tangent.sharpe
    shift = max(ratio, 0.0) * (1 + _MARGIN)
    numerator = [] if minimise_risk else [tangent.gain]
    if shift:
        numerator.append(tangent.minus_risk.times(shift))

    def residual(scenarios: Indices) -> tuple[float, Proof]:
        terms: list[Minimum] = [*numerator, tangent.risks(scenarios).times(shift - ratio)]
        here = sum(float(term.values.min()) for term in terms)
        proof = prove_at_origin(terms, tangent.region)
        if proof.bound - here > tolerance and (answer := maximise(terms, tangent.region)):
            proof = answer[1]
        return max(proof.bound - here, 0.0), proof

    active = tangent.active()
    found = {int(j[0]): residual(j) for j in active[:, None]}
    residuals = {j: size for j, (size, _) in found.items()}
    proof = found[int(active[0])][1]
    if max(residuals.values()) <= tolerance:
        return Residuals("strong", residuals, proof)
    lifted = len(active) > 1 and residual(active)[0] <= tolerance
    return Residuals("lifted" if lifted else "none", residuals, proof)
