"""A replacement plan, from lives, costs and a grid."""
