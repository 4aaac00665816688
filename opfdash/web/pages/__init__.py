"""The pages, and the state that a browser tab carries between them."""
