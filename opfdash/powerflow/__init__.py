"""The batched Newton power flow, and the evaluation of candidates with it."""

WIDTH = 8  # candidates that the kernel solves at once
