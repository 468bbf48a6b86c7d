"""One module for each benchmark suite; harness/suite.py says how to write one."""
