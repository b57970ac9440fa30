"""The OPC UA link to the control system."""
