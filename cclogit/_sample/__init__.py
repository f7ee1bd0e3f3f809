"""From a formula and a frame to one frozen, checked `Sample`. The only place that knows patsy or pandas dtypes."""
