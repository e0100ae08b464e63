"""Charts and the HTML report, shared by the commands and the app."""

__all__: list[str] = []
