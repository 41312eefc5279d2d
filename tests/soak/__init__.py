"""Random, compressed days of a charger's life, judged by two rules. `make soak` plays them."""
