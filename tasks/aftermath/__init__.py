"""After a real earthquake: following a feed, and scoring a forecast."""
