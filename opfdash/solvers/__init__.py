"""Population methods, the interior-point reference, and the driver that runs them."""
