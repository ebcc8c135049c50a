"""What the ground may be, given the samples: realizations, and the doubts behind them."""
