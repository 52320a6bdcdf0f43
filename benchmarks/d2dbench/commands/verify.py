"""`d2dbench verify`: `python -m d2d_verify`, for a network in any format or in the library."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from .common import JsonOption, NetworkArgument


def verify(
    network: NetworkArgument,
    certificate: Annotated[Path, Argument(metavar="FILE", help="From `d2dbench solve --certificate`.")],
    time_limit: Annotated[float, Option(metavar="S", help="Seconds.")] = 300.0,
    as_json: JsonOption = False,
) -> None:
    """Check a certificate, without the solvers. Exits 1 unless its bound meets its value."""
    from d2d_instances import InputError
    from d2d_instances.files.networks import network_to_dict
    from d2d_instances.library import resolve_network
    from d2d_verify import verdict
    from d2d_verify.files import Refusal

    try:
        found = verdict.verify(network_to_dict(resolve_network(network)), certificate, time_limit)
    except Refusal as error:
        raise InputError(str(error)) from None
    print(json.dumps(found) if as_json else verdict.as_text(found))
    raise Exit(0 if found["proven"] else 1)
