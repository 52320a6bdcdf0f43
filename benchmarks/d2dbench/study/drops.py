"""Which networks are variants of one random drop. Statistics count those as one unit."""

import copy
import hashlib

from d2d_instances import Network
from d2d_instances.families import build, recipe_of
from d2d_instances.network.fields import FIELDS, LARGE_FIELD, OBSERVED

DIGITS = 12


def drop_name(network: Network) -> str:
    """The drop of a network from a file or from Python.

    Networks with the same gains share it, whatever their powers, floors or prices. So do the variants of one generated
    drop. A name alone shows nothing, since `Network.replace` keeps it.
    """
    gains, recipe = _gains_id(network), recipe_of(network.name)
    size = network.num_pairs, network.num_cellular, network.num_channels
    if recipe and (recipe.pairs, recipe.cellular, recipe.channels) == size and _gains_id(build(recipe)) == gains:
        return recipe.drop
    return gains


def _gains_id(network: Network) -> str:
    names = [name for name, field in FIELDS.items() if field.gain and name not in OBSERVED and network.has(name)]
    if network.num_pairs**2 * network.num_channels > LARGE_FIELD:  # too costly to read for this
        names = [name for name in names if name != "pair_to_pair"]
    if not names:
        return network.content_id[:DIGITS]
    digest = hashlib.sha256(f"{network.num_pairs} {network.num_cellular}".encode())
    network = copy.copy(network)  # so that a deferred field is freed again
    for name in names:
        digest.update(getattr(network, name).tobytes())
    return digest.hexdigest()[:DIGITS]
