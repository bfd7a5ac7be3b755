"""The paper reproduced, studies beyond it, and benchmarks. Run each with `python -m`."""
