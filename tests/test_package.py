import ast
import json
import os
import subprocess
import sys
import zipfile

import pytest

from helpers import ROOT, suncrest


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name.partition(".")[0]) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield path, node.module.partition(".")[0]


@pytest.mark.parametrize(
    ("folder", "above"), [("firmware", {"suncrest", "suncrest_hil"}), ("host", {"suncrest_hil"})]
)
def test_imports_run_one_way(folder, above):
    assert [(path, name) for path, name in imports(folder) if name in above] == []


def test_only_drivers_import_machine():
    assert {path.parent.name for path, name in imports("firmware") if name == "machine"} == {
        "drivers"
    }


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
