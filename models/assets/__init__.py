"""StateRates risk of assets: a hazard curve, fragility curves and an event tree, integrated."""
