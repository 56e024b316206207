"""Thin GNU Radio blocks around `phy` and `link`. Import them from `gnuradio.tizx`."""
