"""dcor's answers for the tests: python -m benchmarks.dcor_values > tests/data/reference/dcor.json"""

import json

import dcor

from benchmarks.shapes import long_dcor_pair

if __name__ == "__main__":
    names = ("normal", "sentinel", "lognormal", "ripple")
    values = {name: float(dcor.distance_correlation(*long_dcor_pair(name), method="mergesort")) for name in names}
    print(json.dumps({"dcor": dcor.__version__, "values": values}, indent=2))
