from pathlib import Path

import pytest

from hfvol_dagster.config.load import parse_settings

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.toml"))


@pytest.mark.parametrize("file", EXAMPLES, ids=lambda file: file.name)
def test_example_settings_are_valid(file):
    settings = parse_settings(file.read_text(encoding="utf-8"), file)
    assert settings.symbols
    assert not settings.broken
