"""Every setting of a strategy, validated in one place."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from sharpe.data import DataSettings
from sharpe.data.series.cash_like import STILL_VOLATILITY
from sharpe.errors import InputError
from sharpe.fields.faults import describe_errors
from sharpe.fields.keys import set_key
from sharpe.fields.section import Section, described, setting
from sharpe.fields.values import Span
from sharpe.scenarios import ScenarioSettings
from sharpe.scenarios.settings import NOISE_SHARE
from sharpe.storage import check_format
from sharpe.strategy.settings.backtest import BacktestSettings
from sharpe.strategy.settings.comparison import MixTable, Shocks
from sharpe.strategy.settings.constraints import ConstraintSettings
from sharpe.strategy.settings.costs import CostSettings
from sharpe.strategy.settings.rebalance import RebalanceSettings
from sharpe.strategy.settings.schedule import ScheduleSettings
from sharpe.strategy.settings.solver import SolverSettings

# What a file of format 1 means by a key that it leaves out. These never change.
_FORMAT_1_DEFAULTS: dict[str, dict[str, Any]] = {
    "scenarios": {
        "equal_sharpe_pull": NOISE_SHARE,
        "covariance_estimator": "ledoit-wolf",
        "cash_volatility": STILL_VOLATILITY,
        "views_as_scenario": True,
    },
    "costs": {"holding_years": 1.0},
}
_NEWEST_FORMAT = 2


class Settings(Section):
    """A strategy. It means the same to the commands, the library and the app."""

    format: int = setting(
        _NEWEST_FORMAT,
        "Format",
        "Which defaults apply to the keys that are left out: 2 for the current ones, or 1 for"
        " those of the first release, which keep its weights.",
    )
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
    shocks: Shocks = setting(
        (),
        "Shocks",
        'A sudden move to show the loss from, such as "SPY=-30%", or "SPY=-30%,IEF=-10%" for'
        " several at once. The other assets follow by their betas. It changes no weight.",
        flag="--shock ASSET=MOVE",
        heading="Comparison",
        example=[{"Money": "-30%"}],
        max_length=50,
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
        return known_format(value, "the strategy")

    @model_validator(mode="after")
    def _defaults_of_format(self) -> Self:
        """Fill in the defaults of format 1 as unset keys, which a change of format then drops."""
        for name, defaults in _FORMAT_1_DEFAULTS.items():
            section = getattr(self, name)
            values, given = dict(section), set(section.model_fields_set)
            if self.format == 1:
                values |= {k: v for k, v in defaults.items() if k not in given or values[k] is None}
            else:  # a section taken from settings of format 1 keeps its values
                fields = type(section).model_fields
                given |= {key for key in defaults if values[key] != fields[key].default}
            if (values, given) != (dict(section), section.model_fields_set):
                vars(self)[name] = filled = type(section)(**values)
                filled.model_fields_set.intersection_update(given)
        return self

    @field_validator("window", mode="before")
    @classmethod
    def _all_history(cls, value: Any) -> Any:
        return None if value == "all" else value

    def replace(
        self, changes: Mapping[str, Any], *, labels: Mapping[str, str] | None = None
    ) -> Self:
        """A validated copy with some keys changed.

        Args:
            changes: New values by dotted key, such as `costs.bps`. None restores a default.
            labels: Other names for keys in errors, such as the flags that set them. Default: none.
        """
        document = self.model_dump(exclude_unset=True)
        for key, value in changes.items():
            set_key(type(self), document, key, value)
        return self.from_document(document, labels=labels)

    def changed(self, *, exclude: Any = None, as_json: bool = False) -> dict[str, Any]:
        """The keys that differ from the defaults of these settings' format, by section.

        Args:
            exclude: Keys to leave out, as `model_dump` takes them. Default: none.
            as_json: Whether paths and dates become text. Default: False.
        """
        mode = "json" if as_json else "python"
        document = self.model_dump(mode=mode, exclude_defaults=True, exclude=exclude)
        document.pop("format", None)
        for name, defaults in _FORMAT_1_DEFAULTS.items() if self.format == 1 else ():
            values = dict(getattr(self, name))
            section = document.pop(name, {}) | {key: values[key] for key in defaults}
            if section := {k: v for k, v in section.items() if (k, v) not in defaults.items()}:
                document[name] = section
        return document

    @classmethod
    def from_document(
        cls,
        document: Mapping[str, Any],
        source: str | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> Self:
        """Validate nested dictionaries.

        Args:
            document: The keys by section, as a strategy file has them.
            source: The name that an `InputError` starts with. Default: none.
            labels: Other names for keys in errors. Default: none.
        """
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            raise InputError(describe_errors(error, cls, source, labels)) from None


def known_format(value: Any, source: str) -> int:
    """The number of a format that this release reads, which may be written as text."""
    number = int(value) if isinstance(value, str) and value.isdecimal() else value
    check_format(number, source, _NEWEST_FORMAT)
    return int(number)


# Every setting by its dotted key.
DESCRIBED = {each.key: each for each in described(Settings)}
