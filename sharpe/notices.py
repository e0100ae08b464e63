"""All that the user is told beside a result, as data that each surface can rank and act on."""

from collections.abc import Iterable
from typing import Any, Literal, Self, TypeAlias, get_args

from sharpe.text import listing

Severity: TypeAlias = Literal["grave", "warning", "info"]

# More lines than this that differ only in their asset are no longer read one by one.
_MOST_ALIKE = 5


class Notice(str):
    """A message with the facts behind it. It is a string, so it can stand among `warnings`.

    Args:
        message: What happened, and the remedy if there is one.
        code: A fixed name for this kind of notice, such as `left-out`. Default: `other`.
        severity: `grave` if the result should not be acted on before this is settled, `warning`
            (the default) if it should be checked, and `info` for what is merely good to know.
        assets: The assets that it concerns. Default: none.
        setting: The dotted key of the setting that mends it. Default: none.
        value: The value of that setting that mends it, where one is known. Default: none.
    """

    code: str
    severity: Severity
    assets: tuple[str, ...]
    setting: str | None
    value: Any

    def __new__(
        cls,
        message: str,
        code: str = "other",
        severity: Severity = "warning",
        *,
        assets: Iterable[str] = (),
        setting: str | None = None,
        value: Any = None,
    ) -> Self:
        notice = super().__new__(cls, message)
        notice.code, notice.severity, notice.assets = code, severity, tuple(assets)
        notice.setting, notice.value = setting, value
        return notice

    @property
    def message(self) -> str:
        """The text alone."""
        return str(self)

    def replace_facts(self, **changes: Any) -> "Notice":
        """A copy with some of the constructor's arguments changed.

        Args:
            **changes: New values, such as `message` or `severity`.
        """
        return Notice(**self.to_dict() | changes)

    def to_dict(self) -> dict[str, Any]:
        """The form that JSON documents hold. `Notice(**that)` reads it back."""
        return {"message": self.message, **vars(self), "assets": list(self.assets)}


class HasNotices:
    """Gives a result's `warnings` as notices too."""

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings as `Notice` objects, gravest first, with those that are alike as one."""
        return ranked(self.warnings)  # type: ignore[attr-defined]


def as_notice(text: str) -> Notice:
    return text if isinstance(text, Notice) else Notice(text)


def ranked(warnings: Iterable[str]) -> tuple[Notice, ...]:
    """Each notice once, gravest first. Many of one code that name assets become one."""
    alike: dict[str, list[Notice]] = {}
    for notice in map(as_notice, dict.fromkeys(warnings)):
        alike.setdefault(notice.code if notice.assets else notice, []).append(notice)
    notices = [notice for group in alike.values() for notice in _merged(sorted(group, key=gravity))]
    return tuple(sorted(notices, key=gravity))


def notice_fields(warnings: Iterable[str]) -> dict[str, list[Any]]:
    """The `warnings` and `notices` of a JSON document."""
    notices = ranked(warnings)
    return {"warnings": list(notices), "notices": [notice.to_dict() for notice in notices]}


def gravity(notice: Notice) -> int:
    """A sort key that puts the gravest first."""
    return get_args(Severity).index(notice.severity)


def _merged(group: list[Notice]) -> list[Notice]:
    if len(group) <= _MOST_ALIKE:
        return group
    first, *rest = group
    others = dict.fromkeys(asset for notice in rest for asset in notice.assets)
    return [
        first.replace_facts(
            message=f"{first} There are {len(rest):,} more like this, for {listing(others)}.",
            assets=dict.fromkeys((*first.assets, *others)),
            value=first.value if all(notice.value == first.value for notice in rest) else None,
        )
    ]
