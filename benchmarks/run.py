"""Run the benchmarks named, or all of them, each in a process of its own."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    here = Path(__file__).parent
    for file in [here / f"bench_{name}.py" for name in sys.argv[1:]] or sorted(
        here.glob("bench_*.py")
    ):
        subprocess.run([sys.executable, file], check=True)
