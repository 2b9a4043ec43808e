"""These modules hold the equations, each as a short function with its source."""
