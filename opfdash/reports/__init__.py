"""Results as documents and files. No Dash is needed."""
