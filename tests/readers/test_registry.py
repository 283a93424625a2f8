from hfvol_dagster.readers import FORMATS
from hfvol_dagster.readers.options import FORMAT_NAMES


def test_the_settings_accept_exactly_the_registered_formats():
    assert sorted(FORMAT_NAMES) == sorted(["auto", *FORMATS])
