"""The callback that reports the progress of slow work."""

from collections.abc import Callable
from typing import TypeAlias

# Called with what is being done, the steps finished and the steps in all.
Progress: TypeAlias = Callable[[str, int, int], None]
