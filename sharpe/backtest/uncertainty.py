"""How much of a Sharpe ratio, or of a difference between two, may be luck."""

import math
from dataclasses import asdict, dataclass
from statistics import NormalDist

import numpy as np

from sharpe.arrays import Array
from sharpe.performance import RISKLESS, sharpe_ratio

CONFIDENCE = 0.95
_FEWEST_RESAMPLED = 24  # fewer make under eight blocks, too few to resample
_DRAWS_AT_ONCE = 100  # keeps a long daily series within the processor's cache


@dataclass(frozen=True)
class Comparison:
    """The annual Sharpe ratio of `strategy` less that of `other`, with a 95% interval.

    Attributes:
        strategy: The first strategy's column.
        other: The other one's column.
        difference: In annual Sharpe ratio. NaN if one of them has none.
        low: The lower end of the interval. NaN, as are the next two, where there is no interval.
        high: Its upper end.
        p_value: The chance of a difference as large if there were truly none.
        labels: What to call the two, where that is not their column: a benchmark's own name.
            Default: their columns.
    """

    strategy: str
    other: str
    difference: float
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan
    labels: tuple[str, str] | None = None

    @property
    def may_be_noise(self) -> bool:
        """True unless the interval leaves out zero."""
        return not (self.low > 0 or self.high < 0)

    @property
    def sentence(self) -> str:
        """The verdict in plain words."""
        strategy, other = self.labels or (self.strategy, self.other)
        if math.isnan(self.difference):
            return f"{strategy} and {other} cannot be compared: one has no Sharpe ratio."
        if self.low == self.high == 0:
            return f"{strategy} and {other} have the same Sharpe ratio."
        verb = "leads" if self.difference > 0 else "trails"
        digits = 3 if any(abs(end) < 0.005 for end in (self.difference, self.low, self.high)) else 2
        size, low, high = abs(self.difference), self.low, self.high
        claim = f"{strategy} {verb} {other} by {size:.{digits}f} in Sharpe"
        if math.isnan(low):
            return f"{claim}. There is no interval, so this may be noise."
        ends = f"{low:+.{digits}f} to {high:+.{digits}f}"
        interval = f"{CONFIDENCE:.0%} interval of the difference {ends}"
        verdict = "This may be noise." if self.may_be_noise else "Noise is an unlikely cause."
        return f"{claim} ({interval}). {verdict}"

    def to_dict(self) -> dict[str, object]:
        """An entry of a JSON document's `comparisons`."""
        return {**asdict(self), "may_be_noise": self.may_be_noise, "sentence": self.sentence}


def compare(
    strategy: str,
    other: str,
    excess: Array,
    periods_per_year: float,
    resamples: int,
    seed: int,
) -> Comparison:
    """A studentised circular block bootstrap of two columns of excess returns.

    Both columns are cut into the same blocks of T^(1/3) rows, which keeps their correlation and
    short-run dependence. A Sharpe ratio is a function of two moments, so a draw needs only each
    block's moments and never the rows themselves.
    """
    annualise = math.sqrt(periods_per_year)
    difference = (sharpe_ratio(excess[:, 0]) - sharpe_ratio(excess[:, 1])) * annualise
    periods = len(excess)
    if math.isnan(difference) or periods < _FEWEST_RESAMPLED or not resamples:
        return Comparison(strategy, other, difference)

    length = round(periods ** (1 / 3))
    blocks = _block_moments(excess / excess.std(axis=0), length)
    centre, spread = _difference_and_spread(blocks[:, None, :])
    if spread[0] < 1e-9:
        return Comparison(strategy, other, 0.0, 0.0, 0.0, 1.0)
    error = float(spread[0]) * math.sqrt(length / periods) * annualise

    generator = np.random.default_rng(seed)
    count = periods // length
    pivots = []
    for done in range(0, resamples, _DRAWS_AT_ONCE):
        starts = generator.integers(periods, size=(min(_DRAWS_AT_ONCE, resamples - done), count))
        drawn, drawn_spread = _difference_and_spread(blocks.take(starts, axis=1))
        with np.errstate(divide="ignore", invalid="ignore"):
            pivots.append(np.abs(drawn - centre) / drawn_spread * math.sqrt(count))
    # A draw with no variance says nothing, so it counts as extreme and widens the interval.
    pivot = np.nan_to_num(np.concatenate(pivots), nan=math.inf, posinf=math.inf)
    reach = float(np.quantile(pivot, CONFIDENCE, method="higher")) * error
    if math.isinf(reach):
        return Comparison(strategy, other, difference)
    p_value = (1 + int((pivot >= abs(difference) / error).sum())) / (1 + resamples)
    return Comparison(strategy, other, difference, difference - reach, difference + reach, p_value)


def _block_moments(excess: Array, length: int) -> Array:
    """(4, T): both means, then both mean squares, of the circular block starting at each row."""
    powers = np.vstack([excess.T, excess.T**2])
    sums = np.cumsum(np.hstack([np.zeros((4, 1)), powers, powers[:, : length - 1]]), axis=1)
    moments: Array = (sums[:, length:] - sums[:, :-length]) / length
    return moments


def _difference_and_spread(blocks: Array) -> tuple[Array, Array]:
    """Per draw of (4, draws, blocks): the Sharpe difference, and a block's delta-method spread."""
    moments = blocks.mean(axis=2)
    mean, square = moments[:2], moments[2:]
    variance = square - mean**2
    variance[variance < RISKLESS] = np.nan
    sign = np.array([[1.0], [-1.0]])
    gradient = np.vstack([sign * square, -sign * mean / 2]) / np.tile(variance, (2, 1)) ** 1.5
    influence = np.einsum("md,mdb->db", gradient, blocks)
    return (sign * mean / np.sqrt(variance)).sum(axis=0), influence.std(axis=1)


def luck_threshold(trials: int, variance: float) -> float:
    """The best Sharpe ratio to expect of `trials` skill-free tries whose ratios have `variance`."""
    if trials < 2:
        return 0.0
    quantile = NormalDist().inv_cdf
    best = (1 - np.euler_gamma) * quantile(1 - 1 / trials) + np.euler_gamma * quantile(
        1 - 1 / (trials * math.e)
    )
    return math.sqrt(variance) * best


def deflated_sharpe(excess: Array, threshold: float) -> float:
    """Bailey and López de Prado's confidence that the true Sharpe ratio is above `threshold`.

    Φ((s − threshold)·sqrt(T − 1) / sqrt(1 − skew·s + (kurtosis − 1)·s²/4)), all per period.
    """
    sharpe = sharpe_ratio(excess)
    if math.isnan(sharpe):
        return math.nan
    scores = (excess - excess.mean()) / excess.std()
    variance = float(1 - np.mean(scores**3) * sharpe + (np.mean(scores**4) - 1) * sharpe**2 / 4)
    if variance <= 0:
        return math.nan
    return NormalDist().cdf((sharpe - threshold) * math.sqrt((len(excess) - 1) / variance))
