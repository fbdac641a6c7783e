"""The science. Arrays in, arrays out."""
