"""Saved runs, and the processes that compute them."""
