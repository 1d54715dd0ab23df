"""The tests share the benchmarks' problems and their independent checks, and import them by name."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "benchmarks"))
