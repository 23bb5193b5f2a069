"""Print the manual's tables of accuracy: `make accuracy`, or `make accuracy PARTS=phase`."""

import sys
from importlib import import_module

from threadpoolctl import threadpool_limits

PARTS = ("layer", "phase", "sweep", "radiometer", "intervals", "constants")

for part in sys.argv[1:] or PARTS:
    if part not in PARTS:
        sys.exit(f"{part}: choose from {', '.join(PARTS)}")
    print(f"\n# {part.capitalize()}\n", flush=True)
    sys.argv[1:] = []  # a part may have options of its own
    module = import_module(f"benchmarks.accuracy.{part}")
    with threadpool_limits(1):
        module.main()
