"""The precoder's part of `tizx bench`, which needs no GNU Radio.

.venv/bin/python bench/precoder.py
"""

from gnuradio.tizx.bench import precoder

for row in precoder.comparisons(repeats=5):
    print(f"{row['work']}: {row['ratio']:.2f} times as fast as {row['peer']}")
