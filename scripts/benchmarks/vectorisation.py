"""Whether the kernels that loop over replications compile to packed arithmetic."""

import tempfile

from scripts.benchmarks.timing import Row, python

# Numba keeps assembly only for what it has just compiled, so this runs on an empty cache.
SCRIPT = r"""
import dataclasses, re, sys
from numba.extending import is_jitted
from experiments.garch_nested import experiment
from mcsim.papers.equal_accuracy.design import table1
from mcsim.papers.rotation.design import nested

for study in (experiment, table1, nested):
    dataclasses.replace(study, reps=2, check=False).run()
x86, arm = r"\bv?(add|sub|mul|div|fn?m(add|sub)\d+|cmp\w*)pd\b", r"\bf(add|sub|mul|mla)\b.*\.2d"
for name, module in list(sys.modules.items()):
    if name.startswith(("mcsim.dgp.", "mcsim.forecast.", "mcsim.stats.")):
        for kernel in vars(module).values():
            if is_jitted(kernel) and kernel.signatures and kernel.__module__ == name:
                assembly = kernel.inspect_asm(kernel.signatures[0])
                print(kernel.__name__, bool(re.search(f"{x86}|{arm}", assembly)))
"""


def measure():
    with tempfile.TemporaryDirectory() as empty:
        found = dict(map(str.split, python("-c", SCRIPT, NUMBA_CACHE_DIR=empty).splitlines()))
    scalar = [name for name, is_packed in found.items() if is_packed == "False"]
    measured = f"{len(found) - len(scalar)} of {len(found)}; not: {', '.join(scalar) or 'none'}"
    yield Row("Kernels of three studies with vector arithmetic", measured)
