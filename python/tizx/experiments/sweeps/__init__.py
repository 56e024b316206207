"""Monte Carlo sweeps: `grid` makes the points, `runner` schedules them, `trial` simulates one."""
