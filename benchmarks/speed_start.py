"""First impressions: a new process, with an empty numba cache and with a warm one."""

import os
import subprocess
import sys
import tempfile

from timing import wall_seconds

BASELINE = "import numba, xarray, scipy.stats"
PROGRAMS = {
    "one monthly series": "import unmask; print(unmask.detect(unmask.datasets.us_retail()['new_cars']))",
    "gas furnace": "import unmask; print(unmask.detect(unmask.datasets.gas_furnace()))",
    "gas furnace, AO only, with its masking report": (
        "import unmask; result = unmask.detect(unmask.datasets.gas_furnace(), unmask.VAR(6), ['AO']); "
        "print(result, unmask.masking_report(result))"
    ),
    "Nile, by ARIMA": "import unmask; print(unmask.detect(unmask.datasets.nile()))",
}


def process_seconds(program, repeats, cache=""):
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    command = [sys.executable, "-c", program]
    return wall_seconds(
        lambda: subprocess.run(command, env=environment, check=True, capture_output=True), repeats
    )


def main():
    baseline = process_seconds(BASELINE, 7)
    print(f"{BASELINE}: {baseline:.2f} s")
    for name, program in PROGRAMS.items():
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = process_seconds(program, 1, cache), process_seconds(program, 5, cache)
        print(f"{name}: cold {cold / baseline:.1f} times that, warm {warm / baseline:.2f}")


if __name__ == "__main__":
    main()
