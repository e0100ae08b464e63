"""What the app calls each setting."""

from collections.abc import Sequence

from sharpe.strategy.settings.root import DESCRIBED
from sharpe.text import alternatives

LABELS = {key: each.label for key, each in DESCRIBED.items()}


def as_control(key: str, values: Sequence[object]) -> str:
    """The wording of the app: a setting is the label of its control."""
    label = f"“{LABELS.get(key, key.replace('_', ' ')).partition(',')[0]}”"
    return f"{label} set to {alternatives(values)}" if values and values != (True,) else label
