"""The powerio library, which brings PSS/E and UCTE data to the system base."""
