"""Local search for the problems on loads: `qos`, `qos-joint`, `minmax` and `fairness`."""
