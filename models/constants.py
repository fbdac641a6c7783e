"""Physical constants."""

GAL_PER_G = 980.665
