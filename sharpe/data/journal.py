from sharpe.data.findings import Journal

__all__ = ["Journal"]
