"""The outlook over the coming week: whether to turn down, liquefy or stop an ASU."""
