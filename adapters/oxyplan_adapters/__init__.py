"""Everything in oxyplan that touches the outside."""
