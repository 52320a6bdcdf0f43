"""`d2dbench generate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..text import printable


def generate(
    family: Annotated[str, Argument(metavar="FAMILY", help="See `list families`; or file.py:function or file.m.")],
    pairs: Annotated[int, Option(metavar="K", help="D2D pairs.")],
    out: Annotated[Path, Option(metavar="FILE", help="A .json, .npz or .mat file.")],
    cellular: Annotated[int, Option(metavar="L", help="Cellular users, in a family that has them.")] = 0,
    seed: Annotated[int, Option(metavar="N")] = 0,
    uplink: Annotated[
        bool | None, Option("--uplink/--downlink", help="Whether the base station receives. [default: the family's]")
    ] = None,
    rate: Annotated[str | None, Option(metavar="NAME", help="log-sir or shannon. [default: log-sir]")] = None,
    levels: Annotated[int | None, Option(metavar="M", help="Power levels. [default: the family's]")] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="A parameter that `d2dbench list families` shows. Repeatable."),
    ] = None,
) -> None:
    """Write a random network."""
    from d2d_instances import save_network

    from ..study.one_network import generate as make_network

    flags = {"pairs": pairs, "cellular": cellular, "seed": seed, "uplink": uplink, "rate": rate, "levels": levels}
    given: dict[str, Any] = {name: value for name, value in flags.items() if value is not None} | _parsed(
        settings or []
    )
    network = make_network(family, **given)
    save_network(network, out)
    print(f"Wrote {printable(network.name)} to {printable(str(out))}")


def _parsed(settings: list[str]) -> dict[str, Any]:
    from d2d_instances.errors import InputError, brief
    from d2d_instances.families.recipe import parse_value

    values = {}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.partition("="))
        if not text:
            raise InputError(f"--set: found {brief(setting)}; expected NAME=VALUE, such as radius=250")
        if name == "family":
            raise InputError("--set: the family is the command's first argument")
        if name in values:
            raise InputError(f"--set: {brief(name)} is given twice; keep one. A sweep goes in a suite's [[generate]]")
        values[name] = parse_value(text.replace("−", "-"))
    return values
