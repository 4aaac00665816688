"""The app, who may use it, and what one server holds."""
