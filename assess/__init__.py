"""What a mix or a separation is worth: hearing models, scores, benchmarks and reports."""
