"""Risk transfer."""
