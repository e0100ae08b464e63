"""One colour per strategy, the same in every chart, from Okabe and Ito's colour-blind-safe set."""

from collections.abc import Iterable

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY = "#56B4E9"
VERMILION = "#D55E00"
GREY = "#8C8C8C"

STRATEGY_COLOURS = {
    "robust": BLUE,
    "nominal": ORANGE,
    "min-risk": GREEN,
    "equal-weight": PINK,
    "inverse-volatility": SKY,
    "hrp": VERMILION,
    "benchmark": GREY,
    "current": GREY,
}

# After Paul Tol's muted set, for assets and for strategies that users name.
OTHER_COLOURS = (
    "#6655BB",
    "#44AA99",
    "#CC6677",
    "#DDCC77",
    "#88CCEE",
    "#117733",
    "#AA4499",
    "#999933",
    "#882255",
)


def colours(names: Iterable[str]) -> dict[str, str]:
    """A colour for each strategy: its own if it has one, else the next free one."""
    chosen: dict[str, str] = {}
    others = 0
    for name in names:
        chosen[name] = STRATEGY_COLOURS.get(name, OTHER_COLOURS[others % len(OTHER_COLOURS)])
        others += name not in STRATEGY_COLOURS
    return chosen
