"""One colour per strategy, the same in every chart, from Okabe and Ito's colour-blind-safe set."""

from collections.abc import Iterable
from itertools import cycle

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY = "#56B4E9"
VERMILION = "#D55E00"
BROWN = "#A0693B"
GREY = "#8C8C8C"

STRATEGY_COLOURS = {
    "robust": BLUE,
    "nominal": ORANGE,
    "min-risk": GREEN,
    "equal-weight": PINK,
    "inverse-volatility": SKY,
    "risk-parity": BROWN,
    "hrp": VERMILION,
    "benchmark": GREY,
    "current": GREY,
}

# Paul Tol's muted set with a lighter indigo, for strategies that users name and for assets.
OTHER_COLOURS = (
    "#AA4499",
    "#999933",
    "#6655BB",
    "#44AA99",
    "#CC6677",
    "#DDCC77",
    "#88CCEE",
    "#117733",
    "#882255",
)
_TINTS = ("#EE8866", "#77AADD", "#BBCC33", "#FFAABB", "#99DDBB", "#A0693B", "#225599", "#BBAAEE")
ASSET_COLOURS = (*OTHER_COLOURS, *_TINTS, "#FFBB44", "#227788", "#CC3311")

# Translucent, so that they recede on a light and on a dark page.
REST = "rgba(140, 140, 140, 0.4)"
GRID = "rgba(140, 140, 140, 0.2)"


def colours(names: Iterable[str]) -> dict[str, str]:
    """A colour for each strategy: its own if it has one, else the next free one."""
    chosen: dict[str, str] = {}
    others = cycle((*OTHER_COLOURS[1:], OTHER_COLOURS[0]))  # the first is too like equal-weight's
    # The benchmark keeps the grey that it shares with the current weights.
    for name in (names := list(names)):
        own = None if name == "current" and "benchmark" in names else STRATEGY_COLOURS.get(name)
        chosen[name] = own or next(others)
    return chosen
