"""One module per outside format: bytes in, plain table out."""
