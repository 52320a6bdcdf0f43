"""`python -m d2d_verify NETWORK.json FILE`. Exits 0 if proven, 1 if not, and 2 on a file that it cannot read."""

import argparse
import json
from pathlib import Path

from .files import Refusal, read_json
from .verdict import TIME_LIMIT, as_text, verify

parser = argparse.ArgumentParser(prog="python -m d2d_verify", description=__doc__)
parser.add_argument("network", type=Path, help="a network, as JSON")
parser.add_argument("certificate", type=Path, help="from `d2dbench solve --certificate`")
parser.add_argument("--time-limit", type=float, default=TIME_LIMIT, metavar="S", help="seconds (%(default)g)")
parser.add_argument("--json", action="store_true", help="print one JSON object")
asked = parser.parse_args()
try:
    verdict = verify(read_json(asked.network, 500_000_000, 15_000_000), asked.certificate, asked.time_limit)
except (Refusal, MemoryError) as error:
    parser.exit(2, f"error: {str(error) or 'out of memory'}\n")
print(json.dumps(verdict) if asked.json else as_text(verdict))
parser.exit(0 if verdict["proven"] else 1)
