"""Seeded problems, and the same sets posed in cvxpy as an independent check."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from sharpe.fractional import Box, FractionalProgram, MaxOfSmooth, Polyhedron, Smooth

ROOT = np.sqrt(2) - 1  # where (x² + 1) / (|x| + 1) is least


def definite(rng, size):
    factor = rng.normal(size=(size, size))
    return factor @ factor.T / size + 0.5 * np.eye(size)


def minimum(objective, constraints):
    problem = cp.Problem(cp.Minimize(objective), constraints)
    problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    return problem.value


def sensing():
    """A small cosine matrix, and a signal with five spikes that L1 alone does not recover."""
    rng = np.random.default_rng(2)
    signal = np.zeros(120)
    signal[rng.choice(120, 5, replace=False)] = rng.normal(size=5)
    return np.cos(np.pi * np.outer(rng.random(22), np.arange(120))), signal / abs(signal).max()


def wavy(seed, size=3, pieces=4):
    """A quadratic plus 1 over max_i (3 + sin(w_i·x + p_i)) on a box. β = max ‖w_i‖² is positive."""
    rng = np.random.default_rng(seed)
    q, centre = definite(rng, size), rng.uniform(-1, 1, size)
    w, p = rng.normal(size=(pieces, size)), rng.uniform(0, 6, pieces)
    program = FractionalProgram(
        smooth=Smooth(
            lambda x: (x - centre) @ q @ (x - centre) + 1,
            lambda x: 2 * q @ (x - centre),
            lipschitz=2 * np.linalg.eigvalsh(q)[-1],
        ),
        nonsmooth=Box(-1, 1),
        denominator=MaxOfSmooth(
            lambda x: 3 + np.sin(w @ x + p),
            lambda x, i: np.cos(w[i] @ x + p[i]) * w[i],
            beta=(w * w).sum(axis=1).max(),
        ),
        bounds=(2.0, 4.0),
    )
    return program, rng.uniform(-1, 1, size)


@dataclass
class Region:
    """The raw data of a polyhedron, and a point in it."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    inside: np.ndarray

    @classmethod
    def random(cls, seed):
        """With repeated rows, tight inequalities, and fixed, one-sided and free variables."""
        rng = np.random.default_rng(seed)
        size = rng.integers(2, 16)
        inside = rng.normal(size=size) * (rng.random(size) < 0.7)
        a = rng.normal(size=(rng.integers(size), size))
        c = rng.normal(size=(rng.integers(2 * size), size))
        a, c = np.vstack([a, 2 * a[:1]]), np.vstack([c, c[:1]])
        d = c @ inside + rng.choice([0, 0.3, 1], len(c), p=[0.1, 0.5, 0.4])
        below, above = rng.choice([0, 0.5, 2, np.inf], (2, size), p=[0.1, 0.3, 0.3, 0.3])
        return cls(a, a @ inside, c, d, inside - below, inside + above, inside)

    @classmethod
    def degenerate(cls, seed):
        """In whole numbers, with every row tight at `inside`, which is often the only point."""
        rng = np.random.default_rng(seed)
        size = rng.integers(2, 12)
        inside = rng.integers(-9, 10, size) * 10.0 ** rng.integers(4)
        a = rng.integers(-5, 6, (rng.integers(size + 1), size)).astype(float)
        c = rng.integers(-5, 6, (rng.integers(1, 2 * size + 2), size)).astype(float)
        if seed % 2:
            a, c = np.vstack([a, a.sum(axis=0)]), np.vstack([c, -c.sum(axis=0)])
        below, above = rng.choice([0, 1, np.inf], (2, size), p=[0.15, 0.15, 0.7])
        return cls(a, a @ inside, c, c @ inside, inside - below, inside + above, inside)

    def polyhedron(self, unit=1.0):
        return Polyhedron(
            len(self.inside),
            equalities=(self.a, unit * self.b) if len(self.a) else None,
            inequalities=(self.c, unit * self.d) if len(self.c) else None,
            lower=unit * self.lower,
            upper=unit * self.upper,
        )

    def posed(self):
        x = cp.Variable(len(self.inside))
        limits = [x >= self.lower.clip(min=-1e3), x <= self.upper.clip(max=1e3)]
        limits += [self.a @ x == self.b] if len(self.a) else []
        limits += [self.c @ x <= self.d] if len(self.c) else []
        return x, limits

    def violation(self, x):
        misses = [abs(self.a @ x - self.b), self.c @ x - self.d, self.lower - x, x - self.upper]
        return np.concatenate(misses).max()
