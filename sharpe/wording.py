"""Names a setting in a message as its reader knows it: a keyword, a flag or a control."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

from sharpe.text import alternatives

Wording: TypeAlias = Callable[[str, Sequence[object]], str]


def in_python(key: str, values: Sequence[object]) -> str:
    # These two sections are the keywords of load_returns and build_scenarios.
    name = key.removeprefix("data.").removeprefix("scenarios.")
    return f"{name}={alternatives(map(repr, values))}" if values else f"`{name}`"


WORDING: ContextVar[Wording] = ContextVar("wording", default=in_python)


def option(key: str, *values: object) -> str:
    """The setting with this dotted key, or an argument such as `as_of`, and any values to offer.

    Call it when the message is made, never at import, since the reader is not known before.
    """
    return WORDING.get()(key, values)


@contextmanager
def worded(wording: Wording) -> Iterator[None]:
    """Within the block, messages name settings by `wording`."""
    token = WORDING.set(wording)
    try:
        yield
    finally:
        WORDING.reset(token)
