"""The engine: the model protocol, the level loop, the estimators and results."""
