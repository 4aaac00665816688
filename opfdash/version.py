"""The one place for the version, so that a clone knows it without being installed."""

VERSION = "1.1.0"
