"""PSS/E cases: RAW of revisions 32 to 35, and RAWX."""
