"""A broken installation must fail the suite, never skip it."""

from pathlib import Path


def test_no_test_is_skipped_for_a_missing_import():
    this = Path(__file__)
    others = [path for path in this.parent.rglob("*.py") if path != this]
    assert others
    assert [path.name for path in others if "importorskip" in path.read_text("utf-8")] == []
