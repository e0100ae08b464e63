from sharpe.errors import AmbiguityError

__all__ = ["AmbiguityError"]
