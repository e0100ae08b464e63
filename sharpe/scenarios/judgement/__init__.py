"""What the user adds to the past: views, stresses, periods and expected returns."""
