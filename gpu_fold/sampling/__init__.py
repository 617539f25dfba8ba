"""What the samplers of all families share: jobs, pools, states and blocks of time."""
