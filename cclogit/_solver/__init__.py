"""Newton-Raphson, rank, separation and profile limits, for any likelihood."""
