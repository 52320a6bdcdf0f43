"""The public interface: documented, in step with its page, and still holding all that was released."""

import inspect
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import d2d_solvers
import d2dbench
from d2dbench.cli import app
from public_names import API, breaks, public_names

RELEASED = Path(__file__).parent / "released"
PUBLIC = {name: item for name, item in API["exported"]().items() if callable(item)}
PUBLIC |= {
    f"{name}.{member}": item
    for name, kind in PUBLIC.items()
    if isinstance(kind, type)
    for member, item in API["members"](kind)
}


def test_the_page_is_what_the_docstrings_say():
    assert API["PAGE"].read_text(encoding="utf-8") == API["page"](), "run: python docs/write_api.py"


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_is_documented(name):
    text = inspect.getdoc(PUBLIC[name])
    assert text
    listed = re.findall(r"^(?=\S)[*\w, ]+(?= : |$)|`\w+`", text, re.MULTILINE)
    documented = set(re.findall(r"\w+", " ".join(listed)))
    wanted = {parameter.name for parameter in API["parameters"](PUBLIC[name]) if parameter.name != "fields"}
    assert wanted <= documented


def broken_since(release):
    released = json.loads((RELEASED / release / "api.json").read_text(encoding="utf-8"))
    return list(breaks(released, public_names()))


@pytest.mark.parametrize("release", sorted(file.parent.name for file in RELEASED.glob("*/api.json")))
def test_released_names_and_parameters_still_exist(release):
    assert broken_since(release) == []


def test_a_name_that_goes_is_noticed(monkeypatch):
    monkeypatch.setattr(d2dbench, "__all__", [name for name in d2dbench.__all__ if name != "register_problem"])
    monkeypatch.setattr(d2d_solvers, "__all__", [name for name in d2d_solvers.__all__ if name != "register_method"])
    monkeypatch.delattr(d2dbench.Problem, "link_rates")
    monkeypatch.delitem(d2d_solvers.SOLVERS, "coloring")
    monkeypatch.setattr(app, "registered_commands", [one for one in app.registered_commands if one.name != "paper"])
    assert broken_since("2") == [
        "d2dbench: Problem.link_rates is gone",
        "d2dbench: register_problem is gone",
        "d2d_instances: Problem.link_rates is gone",
        "d2d_solvers: register_method is gone",
        "solvers: coloring is gone",
        "commands: paper is gone",
    ]


@pytest.mark.parametrize(
    ("change", "found"),
    [
        ({"positional": ["a", "b", "d"], "defaults": {"b": "1", "c": "2", "d": "3"}}, []),
        ({"positional": ["b", "a"]}, ["took ['a', 'b'] in that order, and takes ['b', 'a']"]),
        ({"keywords": []}, ["lost c"]),
        ({"defaults": {"b": "1", "c": "3"}}, ["lost the default c=2"]),
        ({"keywords": ["c", "d"]}, ["now requires d"]),
    ],
)
def test_a_change_of_parameters_is_noticed_unless_it_adds_an_optional_one(change, found):
    old = {"positional": ["a", "b"], "keywords": ["c"], "defaults": {"b": "1", "c": "2"}}
    assert list(breaks({"part": {"f": old}}, {"part": {"f": old | change}})) == [f"part: f {text}" for text in found]


@pytest.mark.parametrize(("name", "read"), [("export.npz", np.load), ("export.mat", loadmat)])
def test_an_export_still_holds_every_released_array(tmp_path, name, read):
    """The release wrote these files from the store beside them."""
    shutil.copy(RELEASED / "2" / "runs.sqlite", tmp_path)
    d2dbench.export(tmp_path, tmp_path / name)
    old, new = dict(read(RELEASED / "2" / name)), dict(read(tmp_path / name))
    for key in (key for key in old if not key.startswith("__")):
        assert (new[key].shape, new[key].dtype.kind) == (old[key].shape, old[key].dtype.kind), key
        np.testing.assert_array_equal(new[key], old[key], err_msg=key)
