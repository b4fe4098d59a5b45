"""The paper's experiment. Run it with `python -m benchmarks.paper`; docs/validation.md reads the results."""
