"""Recompute a slow group of the ledger, such as blanco.estimation, and store it in the package."""

import json
import sys
from pathlib import Path

from menucost_lite import replication
from menucost_lite._output import write_whole
from menucost_lite.replication._computed import Slow, computed
from menucost_lite.replication._ledger import PAPERS

SLOW = {
    f"{paper}.{name}": group
    for paper, module in PAPERS.items()
    for name, group in vars(module).items()
    if isinstance(group, Slow)
}

if __name__ == "__main__":
    if len(sys.argv) != 2 or (name := sys.argv[1]) not in SLOW:
        sys.exit(f"Name one of {', '.join(SLOW)}.")
    record = {
        "command": f"python tools/store_results.py {name}",
        "method": SLOW[name].method,
        "results": computed(SLOW[name]),
    }
    path = Path(replication.__file__).parent / "stored" / f"{name}.json"
    path.parent.mkdir(exist_ok=True)
    write_whole(path, (json.dumps(record, indent=1, ensure_ascii=False) + "\n").encode())
