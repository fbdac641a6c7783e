"""Road closures, and the recovery of a network."""
