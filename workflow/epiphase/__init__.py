"""Phase portraits, bifurcations and checked claims for planar models."""
