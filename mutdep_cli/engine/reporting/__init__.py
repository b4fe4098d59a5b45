"""From the engine's results to the plain data of `report`."""
