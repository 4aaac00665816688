"""Pure functions from results to Plotly figures. They do not need Dash."""
