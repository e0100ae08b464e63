"""Proves how good some weights are, from the problem and the weights alone."""

from sharpe.portfolio.certificate.judge import certify, judge
from sharpe.portfolio.certificate.verdict import Certificate, Objective

__all__ = ["Certificate", "Objective", "certify", "judge"]
