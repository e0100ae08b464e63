"""One script per page, run by `sharpe.ui.main`."""
