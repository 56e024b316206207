"""The benchmarks. Each makes figures of the manual, as `python -m gnuradio.tizx.bench.NAME`."""
