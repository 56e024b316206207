"""Every benchmark. `tizx bench` runs `precoder` and `link`, which measure speed beside a peer.

The others make the manual's figures, each as `python -m gnuradio.tizx.bench.NAME`.
"""
