"""The error for input that can be read in more than one way."""

from collections.abc import Iterable

from sharpe.errors import InputError


class AmbiguityError(InputError):
    """The data setting named `setting` settles the doubt; `choices` are its sensible values."""

    def __init__(self, message: str, setting: str = "", choices: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.setting = setting
        self.choices = tuple(choices)
