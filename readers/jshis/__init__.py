"""Files of J-SHIS, after NIED's file format specification."""
