"""Tables written out for other programs."""
