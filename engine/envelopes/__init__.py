"""From a baseline to envelopes: weights, rays and the two solvers that follow them."""
