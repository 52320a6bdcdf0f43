"""What a stored allocation gives each link, and the metrics that papers draw from that."""
