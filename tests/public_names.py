"""What a user's program may rely on. At a release, `python tests/public_names.py > tests/released/N/api.json`."""

import dis
import inspect
import json
import runpy
from importlib import import_module
from pathlib import Path

import typer

import d2dbench
from d2d_instances.network.fields import FIELDS
from d2dbench.cli import app

API = runpy.run_path(str(Path(d2dbench.__file__).parents[2] / "docs" / "write_api.py"))
PACKAGES = ("d2dbench", "d2d_instances", "d2d_solvers")


def signature(item):
    parameters = [one for one in API["parameters"](item) if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
    return {
        "positional": [one.name for one in parameters if one.kind is not one.KEYWORD_ONLY],
        "keywords": [one.name for one in parameters if one.kind is one.KEYWORD_ONLY],
        "defaults": {one.name: repr(one.default) for one in parameters if one.default is not one.empty},
    }


def attributes(kind):
    """Those that a class of ours declares, or that its constructor sets."""
    names = set()
    for base in (base for base in kind.__mro__ if base.__module__.startswith("d2d")):
        names |= set(inspect.get_annotations(base))
        names |= {name for name, item in vars(base).items() if not callable(item) and not hasattr(item, "__get__")}
        if inspect.isfunction(constructor := vars(base).get("__init__")):
            names |= {step.argval for step in dis.get_instructions(constructor) if step.opname == "STORE_ATTR"}
    return sorted(name for name in names if not name.startswith("_"))


def described(items):
    """Each item, and each class's attributes and members, by dotted name."""
    found = {}
    for name, item in items.items():
        found[name] = signature(item)
        if isinstance(item, type):
            found |= {f"{name}.{attribute}": {} for attribute in attributes(item)}
            found |= {f"{name}.{member}": signature(value) for member, value in API["members"](item)}
    return found


def command_line():
    """Each command with its arguments in order, and its flags."""
    root = typer.main.get_command(app)
    return {
        name: {
            "positional": [one.name for one in command.params if one.param_type_name == "argument"],
            "keywords": [flag for one in command.params for flag in one.opts + one.secondary_opts if flag[0] == "-"],
            "required": [one.opts[0] for one in command.params if one.required],
        }
        for name, command in {"d2dbench": root, **root.commands}.items()
    }


def listed(kind):
    return d2dbench.catalogue(kind).to_dict("records")


def public_names():
    """Sections, each of which maps a name to its parameters, if it takes any."""
    packages = {package: import_module(package) for package in PACKAGES}
    returned = (inspect.signature(function).return_annotation for function in (d2dbench.solve, d2dbench.check))
    return {
        **{key: described({name: getattr(one, name) for name in one.__all__}) for key, one in packages.items()},
        "returned": {name: {} for name in described({kind.__name__: kind for kind in returned}) if "." in name},
        "fields": {name: {} for name in FIELDS},
        "solvers": {name: signature(type(d2dbench.make_solver(name))) for name in packages["d2d_solvers"].SOLVERS},
        "problems": {row["name"]: {} for row in listed("problems")},
        "families": {
            family["name"]: {"keywords": [row["name"] for row in parameters if row["family"] == family["name"]]}
            for parameters in [listed("parameters")]
            for family in listed("families")
        },
        "suites": {row["name"]: {} for row in listed("suites")},
        "commands": command_line(),
    }


def required(entry):
    if "required" in entry or "defaults" not in entry:
        return set(entry.get("required", ()))
    return {*entry["positional"], *entry["keywords"]} - entry["defaults"].keys()


def breaks(released, now):
    """Each way in which a program written against `released` could fail with `now`."""
    for section, entries in released.items():
        for name, old in entries.items():
            place, new = f"{section}: {name}", now[section].get(name)
            if new is None:
                yield f"{place} is gone"
                continue
            before, after = old.get("positional", []), new.get("positional", [])
            if after[: len(before)] != before:
                yield f"{place} took {before} in that order, and takes {after}"
            for keyword in old.get("keywords", ()):
                if keyword not in after + new.get("keywords", []):
                    yield f"{place} lost {keyword}"
            for key, default in old.get("defaults", {}).items():
                if new.get("defaults", {}).get(key) != default:
                    yield f"{place} lost the default {key}={default}"
            if old.keys() & {"defaults", "required"}:  # the file of version 1 does not say what was required
                yield from (f"{place} now requires {key}" for key in sorted(required(new) - required(old)))


def as_json(sections):
    """A line for each name."""
    blocks = (
        f' "{section}": {{\n' + ",\n".join(f'  "{name}": {json.dumps(entry)}' for name, entry in entries.items())
        for section, entries in sections.items()
    )
    return "{\n" + "\n },\n".join(blocks) + "\n }\n}"


if __name__ == "__main__":
    print(as_json(public_names()))
