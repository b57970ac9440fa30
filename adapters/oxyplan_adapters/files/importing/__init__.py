"""From a plant's past flows to the history that forecasts learn from."""
