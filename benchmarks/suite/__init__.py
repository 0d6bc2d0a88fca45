"""The benchmark suite, which benchmarks/run.sh installs and starts."""
