"""The benchmarks behind the figures in docs/; each module of accuracy/ and speed/ is one command."""
