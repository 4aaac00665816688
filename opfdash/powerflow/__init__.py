"""The batched Newton power flow, and the evaluation of candidates with it."""
