"""Every setting of a strategy, validated in one place."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, ValidationError, field_validator

from sharpe.data import DataSettings, Section
from sharpe.errors import InputError
from sharpe.fields import Span, setting
from sharpe.fields.keys import set_key
from sharpe.fields.section import described
from sharpe.fields.validation import describe_errors
from sharpe.scenarios import ScenarioSettings
from sharpe.storage import FORMAT, check_format
from sharpe.strategy.settings.backtest import BacktestSettings
from sharpe.strategy.settings.constraints import ConstraintSettings
from sharpe.strategy.settings.costs import CostSettings
from sharpe.strategy.settings.mixes import MixTable
from sharpe.strategy.settings.rebalance import RebalanceSettings
from sharpe.strategy.settings.schedule import ScheduleSettings
from sharpe.strategy.settings.solver import SolverSettings


class Settings(Section):
    """A strategy. It means the same to the commands, the library and the app."""

    format: int = setting(FORMAT, "Format", "The version of this file's layout.")
    window: Span | None = setting(
        None,
        "Window",
        "The history behind each decision: 5y, 18m, 52w or a count of returns. By default it is all"
        " of it.",
        flag="--window SPAN",
        heading="Scenarios",
        example="5y",
    )
    expanding: bool = setting(
        False,
        "Expanding window",
        "Use all the history so far. The window then only says when a backtest starts.",
        flag="--expanding",
        heading="Backtest",
    )
    mixes: MixTable = setting(
        {},
        "Mixes",
        'A fixed mix to compare with, such as "60/40=SPY:60%,IEF:40%", or NAME=FILE for a file of'
        " symbol,weight rows. What its weights lack of 100% is cash.",
        flag="--mix NAME=MIX",
        heading="Comparison",
        example={"60/40": {"NoDur": "60%", "Utils": "40%"}},
    )
    data: DataSettings = Field(default_factory=DataSettings)
    scenarios: ScenarioSettings = Field(default_factory=ScenarioSettings)
    constraints: ConstraintSettings = Field(default_factory=ConstraintSettings)
    costs: CostSettings = Field(default_factory=CostSettings)
    solver: SolverSettings = Field(default_factory=SolverSettings)
    schedule: ScheduleSettings = Field(default_factory=ScheduleSettings)
    backtest: BacktestSettings = Field(default_factory=BacktestSettings)
    rebalance: RebalanceSettings = Field(default_factory=RebalanceSettings)

    @field_validator("format", mode="before")
    @classmethod
    def _known_format(cls, value: Any) -> Any:
        check_format(value, "the strategy")
        return value

    @field_validator("window", mode="before")
    @classmethod
    def _all_history(cls, value: Any) -> Any:
        return None if value == "all" else value

    def replace(
        self, changes: Mapping[str, Any], *, labels: Mapping[str, str] | None = None
    ) -> Self:
        """A validated copy with dotted keys changed; None restores a key's default.

        `labels` gives keys another name in errors, such as the flag that set them.
        """
        document = self.model_dump(exclude_unset=True)
        for key, value in changes.items():
            set_key(type(self), document, key, value)
        return self.from_document(document, labels=labels)

    @classmethod
    def from_document(
        cls,
        document: Mapping[str, Any],
        source: str | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> Self:
        """Validate nested dictionaries. Errors are an `InputError` that names `source`."""
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            raise InputError(describe_errors(error, cls, source, labels)) from None


# Every setting by its dotted key.
DESCRIBED = {each.key: each for each in described(Settings)}
