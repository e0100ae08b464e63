"""The errors that a user can meet, each with its command-line exit code."""

from collections.abc import Iterable, Mapping


class SharpeError(Exception):
    """The base of every error. The message names the cause and the remedy."""

    exit_code = 2

    @property
    def remedy(self) -> tuple[str, object] | None:
        """The dotted key of a setting that lifts this error, and its value, if both are known."""
        message = self.args[0] if self.args else None
        setting, value = getattr(message, "setting", None), getattr(message, "value", None)
        return (setting, value) if setting and value is not None else None


class InputError(SharpeError, ValueError):
    """A file, an argument or a setting is wrong or ambiguous."""


class AmbiguityError(InputError):
    """The input can be read in more than one way.

    Args:
        message: The doubt, and how to settle it.
        setting: The data setting that settles it, such as `date_order`. Default: none.
        choices: That setting's sensible values. Default: none.
    """

    def __init__(self, message: str, setting: str = "", choices: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.setting = setting
        self.choices = tuple(choices)


class InfeasibleError(SharpeError):
    """No portfolio meets the limits.

    Args:
        message: The conflict, and how to end it.
        conflict: The names of the limits that cannot hold together. Default: none.
    """

    exit_code = 3

    def __init__(self, message: str, conflict: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.conflict = conflict


class NoEdgeError(SharpeError):
    """No allowed portfolio beats the risk-free rate in every scenario, under policy `fail`."""

    exit_code = 3


class NotCertifiedError(SharpeError):
    """An answer has no proof, or a saved one does not match its proof."""

    exit_code = 4


class SolverError(SharpeError):
    """A numerical method failed."""

    exit_code = 4


class DataUnavailableError(SharpeError):
    """Market data cannot be had, or is too old or too suspect to act on.

    Args:
        message: The cause and the remedy.
        causes: For each ticker that Yahoo did not give, why: `unknown`, `rate-limited`, `offline`,
            `unreadable` or `not-cached`. Default: none.
    """

    exit_code = 5

    def __init__(self, message: str = "", causes: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.causes = dict(causes or {})


class StateLockedError(SharpeError):
    """Another run holds the state."""

    exit_code = 6


def check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    """Refuse an argument that is none of its few allowed values."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}.")
