"""Commands suggested to the user, which must work when pasted."""

import shlex

from hfvol_dagster.home import Home


def home_argument(home: Home) -> str:
    return "" if home == Home.locate() else f" --home {shlex.quote(str(home.path))}"
