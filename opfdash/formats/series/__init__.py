"""Time series of load and weather: plain tables, and the files of public sources."""
