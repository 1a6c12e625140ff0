"""A fixed policy, judged exactly or by simulation, and sweeps over parameters."""
