"""Words for rows, amounts and frequencies."""

from typing import Any

import numpy as np
import pandas as pd


def shown(labels: Any) -> Any:
    """One or more row labels as users see them: dates, or else row numbers counted from 1."""
    dated = isinstance(labels, pd.Timestamp) or np.asarray(labels).dtype.kind == "M"
    return labels if dated else labels + 1
