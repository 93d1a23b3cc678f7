"""Read TeX's log, and fail if a glyph is missing or anything runs into the margin."""

import re
import sys
from pathlib import Path

LOG = Path(__file__).resolve().parent.parent / "_build" / "latex" / "sticky-prices.log"
# In points: under two millimetres sideways, and short of the footer where a box breaks over pages.
SLACK = {"h": 5.0, "v": 24.0}


def main() -> int:
    """List the faults."""
    log = LOG.read_text(encoding="utf-8", errors="replace")
    faults = list(dict.fromkeys(re.findall(r"^Missing character: .*", log, re.M)))
    faults += re.findall(r"^LaTeX Warning: (?:Hyper r|R)eference .*", log, re.M)
    overfull = re.finditer(r"^Overfull \\([hv])box \(([\d.]+)pt.*\n.*", log, re.M)
    faults += [match[0] for match in overfull if float(match[2]) > SLACK[match[1]]]
    print("\n".join(faults) or "No glyph is missing, and nothing runs into the margin.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
