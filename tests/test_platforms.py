"""What differs on Macs and on Windows, tried here by pretending to be them."""

import sys
from types import SimpleNamespace

import pytest

from d2d_solvers.milp.cbc import cbc_path
from d2dbench import InputError
from d2dbench.execution import worker


def test_apple_silicon_takes_cbcbox_or_a_cbc_on_the_path(monkeypatch):
    monkeypatch.setattr("sys.platform", "darwin")
    monkeypatch.setattr("platform.machine", lambda: "arm64")
    monkeypatch.setitem(sys.modules, "cbcbox", SimpleNamespace(cbc_bin_path=lambda: "boxed"))
    assert cbc_path() == "boxed"
    monkeypatch.setitem(sys.modules, "cbcbox", None)
    monkeypatch.setattr("shutil.which", {"cbc": "brewed"}.get)
    assert cbc_path() == "brewed"
    monkeypatch.setattr("shutil.which", {}.get)
    with pytest.raises(InputError, match="pip install cbcbox"):
        cbc_path()


def test_a_worker_on_windows_is_python_itself_and_not_the_launcher(monkeypatch):
    monkeypatch.setattr(worker, "sys", SimpleNamespace(platform="win32", executable="venv", _base_executable="base"))
    monkeypatch.setattr("subprocess.Popen", lambda words, env, **options: (words[0], env))
    assert worker.start_python([], 0, {}) == ("base", {"__PYVENV_LAUNCHER__": "venv"})
