"""The rules of the source tree, each also shown to fail on a small tree that breaks it."""

import pytest

import layout
from helpers import ROOT

SOUND = {
    "firmware/main.py": "import machine\nfrom umppt import app",
    "firmware/umppt/__init__.py": "from .base import Base\n__all__ = ['Base']",
    "firmware/umppt/app.py": "from .drivers import gate\nchip = sys.implementation._machine",
    "firmware/umppt/base.py": """
_LIMIT = 1
class Base:
    def __init__(self):
        self._duty = self._machine = 0
    def _stop(self, other):
        return other._duty
""",
    "firmware/umppt/drivers/__init__.py": "",
    "firmware/umppt/drivers/gate.py": "import rp2\nfrom machine import Pin",
    "host/suncrest/__init__.py": "from .fieldlog.logger import log\n__all__ = ['log']",
    "host/suncrest/fieldlog/__init__.py": "",
    "host/suncrest/fieldlog/logger.py": "import umppt\ndef log(row): return row._asdict()",
    "host/suncrest/errors.py": "class Apart:\n  def f(self): self._duty = 1",
    "hil/suncrest_hil/__init__.py": "from suncrest import log\n__all__ = []",
    "docs/architecture.md": "firmware/umppt/ `drivers` host/suncrest/fieldlog/ `hil/suncrest_hil`",
}
APP, BASE, ERRORS = "firmware/umppt/app.py", "firmware/umppt/base.py", "host/suncrest/errors.py"
GATE, RIG = "firmware/umppt/drivers/gate.py", "hil/suncrest_hil/rig.py"
CHILD = "from umppt import Base\nclass Child(Base):\n"
BREACHES = [
    (layout.circles, {GATE: "from .. import app"}, "umppt.drivers.gate"),
    (layout.circles, {GATE: "def f():\n  import umppt.app"}, "umppt.app"),
    (layout.circles, {GATE: "if TYPE_CHECKING:\n  from ..app import App"}, "umppt.app"),
    (layout.circles, {BASE: "from . import __version__"}, "umppt.base"),
    (layout.circles, {"firmware/umppt/drivers/__init__.py": "from .. import app"}, "umppt.app"),
    (layout.upward_imports, {APP: "from suncrest.errors import Apart"}, "app.py:1"),
    (layout.upward_imports, {ERRORS: "def f():\n  import suncrest_hil"}, "errors.py:2"),
    (layout.upward_imports, {"firmware/main.py": "import suncrest"}, "main.py:1"),
    (layout.hardware_imports, {APP: "from machine import Pin"}, "machine"),
    (layout.hardware_imports, {APP: "chip = __import__('rp2')"}, "rp2"),
    (layout.private_imports, {APP: "from .base import _LIMIT as LIMIT"}, "_LIMIT"),
    (layout.private_imports, {APP: "from . import base\n_LIMIT = base._LIMIT"}, "_LIMIT"),
    (layout.private_imports, {RIG: "from umppt._x import y", "firmware/umppt/_x.py": ""}, "_x"),
    (layout.private_attributes, {RIG: "def f(base): base._stop()"}, "_stop"),
    (layout.private_attributes, {RIG: "def f(self): self.base._duty = 1"}, "_duty"),
    (layout.private_attributes, {RIG: "def f(base): getattr(base, '_duty')"}, "_duty"),
    (layout.inherited_privates, {RIG: CHILD + "  def f(self): self._duty = 1"}, "_duty"),
    (layout.inherited_privates, {RIG: CHILD + "  def _stop(self): pass"}, "_stop"),
    (
        layout.inherited_privates,
        {
            RIG: CHILD + "  pass",
            "examples/own.py": "from suncrest_hil import rig\n"
            "class Own(rig.Child):\n  def f(self): return self._duty",
        },
        "own.py:3",
    ),
    (layout.unmapped_folders, {"host/suncrest/pv/curve.py": ""}, "host/suncrest/pv"),
    (layout.unmapped_folders, {"host/suncrest/drivers/usb.py": ""}, "host/suncrest/drivers"),
    (layout.shadowed_names, {"host/suncrest/log/__init__.py": ""}, "suncrest.log"),
    (layout.shadowed_names, {"host/suncrest/log.py": ""}, "suncrest.log"),
]
RULES = list(dict.fromkeys(rule for rule, _, _ in BREACHES))


def made_up(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return layout.Tree(folder)


@pytest.fixture(scope="module")
def project():
    tree = layout.Tree(ROOT)
    assert {"main", "umppt.controller", "suncrest.errors", "suncrest_hil"} <= set(tree.modules)
    return tree


@pytest.mark.parametrize("rule", RULES)
def test_the_project_has_no(rule, project):
    breaches = sorted(set(rule(project)))
    assert not breaches, "\n".join(breaches)


@pytest.mark.parametrize("rule", RULES)
def test_a_sound_tree_has_no(rule, tmp_path):
    assert not list(rule(made_up(tmp_path, SOUND)))


@pytest.mark.parametrize(("rule", "changes", "named"), BREACHES, ids=range(len(BREACHES)))
def test_a_breach_is_found_and_named(rule, changes, named, tmp_path):
    assert named in "\n".join(rule(made_up(tmp_path, SOUND | changes)))
