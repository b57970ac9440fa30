"""The shift's plan: its model, its result, and the envelope that is approved with it."""
