"""The engine reads a study, and plans, runs and verifies it. It knows no subject."""
