"""What all risk analyses share: their earthquakes, and the driver that writes their tables."""
