"""Every page under docs/reference."""

from . import api, commands, settings


def pages() -> dict[str, str]:
    return {"commands.md": commands.page(), "settings.md": settings.page(), **api.pages()}
