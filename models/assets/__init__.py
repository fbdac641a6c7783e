"""The risk of assets, from their hazard, fragility curves and event trees."""
