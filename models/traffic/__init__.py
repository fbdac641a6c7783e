"""Traffic assignment, and what road users lose."""
