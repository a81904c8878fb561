"""The code behind scripts/soak and scripts/bench-service."""
