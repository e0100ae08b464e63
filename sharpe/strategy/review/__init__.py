"""What an investor asks of a decision: why, against what, and at what risk of loss."""
