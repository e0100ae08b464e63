import json
import tomllib
from pathlib import Path

from sharpe.strategy import parse_settings

STORED = Path(__file__).parents[1] / "fixtures" / "format1" / "strategy.toml"


def test_every_key_of_a_format_1_strategy_keeps_its_value():
    written = json.loads(json.dumps(tomllib.loads(STORED.read_text()), default=str))
    written["constraints"]["max_weight"] = 0.4  # stored as "40%"
    settings = parse_settings(STORED.read_bytes())
    assert settings.model_dump(mode="json", exclude_unset=True) == written


def test_every_key_of_a_format_2_strategy_keeps_its_value():
    text = (STORED.parents[1] / "format2" / "strategy.toml").read_text()
    assert parse_settings(text).model_dump(mode="json", exclude_unset=True) == tomllib.loads(text)
