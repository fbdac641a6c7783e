"""Choose the works that a budget should buy. Arrays are by asset and option; 0 is no work."""
