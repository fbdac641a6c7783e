"""Loss functions, loss curves and the loss of a line."""
