"""The base of every section of the settings."""

from pydantic import BaseModel, ConfigDict

from sharpe.text import comma_separated


class Section(BaseModel):
    """Frozen settings that refuse unknown keys, NaN and infinities."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def split_names(value: object) -> object:
    """Let a setting that lists names also be written as `A, B`."""
    return comma_separated(value) if isinstance(value, str) else value
