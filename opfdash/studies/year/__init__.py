"""A year of hours, each its own optimal power flow."""
