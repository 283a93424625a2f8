import tarfile

import pytest

from tests.compatibility import surfaces
from tests.compatibility.make_release import ARCHIVE


@pytest.fixture(scope="session")
def unpack(tmp_path_factory):
    """Gives a new copy of the released home, in another folder than it was built in."""

    def copy():
        home = tmp_path_factory.mktemp("released")
        with tarfile.open(ARCHIVE) as archive:
            # Python has the filter from 3.11.4 on, and Debian 12 has 3.11.2.
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(home)
        return home

    return copy


@pytest.fixture(scope="session")
def opened(unpack):
    """The released home after a query, which points its warehouse at the new folder and recomputes nothing."""
    home = unpack()
    surfaces.hfvol(home, "sql", "select count(*) from clean_prices")
    return home
