"""What real series need and every linear family shares: a transform, a calendar and a noise scale."""
