"""Makes the released home and the list of released names, with the code of that release.

    python -m tests.compatibility.make_release /srv/study

The folder must not exist. Its path stays in the archive, so choose one that says nothing about the machine.
"""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

RELEASE = "57f4cb3"
HERE = Path(__file__).parent
ARCHIVE, CONTENTS, NAMES = (HERE / RELEASE / name for name in ("home.tar.xz", "contents.json", "names.json"))


def with_released_code(home):
    """Run `build` in a process that imports the release in place of the checkout."""
    checkout = HERE.parents[1]
    archive = subprocess.run(["git", "archive", RELEASE], cwd=checkout, check=True, capture_output=True).stdout
    with tempfile.TemporaryDirectory() as code, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(code, members=[file for file in files if not file.name.startswith("tests")], filter="data")
        script = f"from tests.compatibility.make_release import build; build({str(home)!r}, {code!r})"
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([code, str(checkout)])}
        subprocess.run([sys.executable, "-c", script], cwd=code, env=environment, check=True)


def build(folder, code):
    from tests.compatibility import names, prices, surfaces

    assert surfaces.CHECKOUT.samefile(code), "another hfvol than the release was imported"
    home = Path(folder)
    home.mkdir(parents=True)
    (home / "hfvol.toml").write_text(prices.SETTINGS, encoding="utf-8")
    prices.write(home, lambda path: prices.NEW_DAY not in path)
    surfaces.hfvol(home, "run")
    for path in prices.GONE:
        (home / path).unlink()
    surfaces.hfvol(home, "run")
    for page in (home / "reports").glob("*.html"):
        page.write_text(_without_library(page.read_text(encoding="utf-8")), encoding="utf-8")
    with surfaces.warehouse(home) as connection:
        columns = surfaces.columns(connection)
        tables = {
            f"table {table}": surfaces.summary(connection, table, [name for name, _ in columns[table]])
            for table in surfaces.stored_tables(connection)
        }
    ARCHIVE.parent.mkdir(exist_ok=True)
    _write(CONTENTS, tables | {"history": surfaces.history(home)})
    _write(NAMES, names.offered(home))
    with tarfile.open(ARCHIVE, "w:xz", preset=9) as archive:
        archive.add(home, ".", filter=_without_owner)
    shutil.rmtree(home)


def _without_library(page):
    """The chart library is someone else's code, and larger than all the rest."""
    return re.sub(r"(?s)<script.*?</script>", lambda script: script[0] if len(script[0]) < 1_000_000 else "", page)


def _without_owner(file):
    file.uid, file.gid, file.uname, file.gname = 0, 0, "", ""
    return file


def _write(file, lists):
    lines = (f"{json.dumps(key)}: {json.dumps(values)}" for key, values in lists.items())
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    with_released_code(Path(sys.argv[1]).resolve())
