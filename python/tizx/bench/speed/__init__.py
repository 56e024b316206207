"""Speed and memory. `tizx bench` runs `precoder`, `modem` and `real_time`."""
