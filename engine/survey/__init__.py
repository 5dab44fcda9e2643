"""Survey networks: their adjustment, and the comparison of two epochs."""
