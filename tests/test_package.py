import json
import os
import subprocess
import sys
import zipfile

from helpers import ROOT, suncrest


def test_the_wheel_runs_the_demo_outside_the_checkout(micropython, tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    where = "import umppt, suncrest, suncrest_hil as h; print(umppt, suncrest, h)"
    assert subprocess.check_output([sys.executable, "-c", where], **options).count(b"/site/") == 3
    scores = json.loads(suncrest("demo", "--json", **options).stdout)
    assert scores["interpreter"].startswith("micropython")
    assert scores["energy_pct"] > 80
