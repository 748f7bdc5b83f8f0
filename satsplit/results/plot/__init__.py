"""Draws results and marginals with Matplotlib, which is an optional dependency and is imported only when needed.

Start with `figure`, which chooses and lays out the panels of a `Result`. The modules `estimate` and `event` draw those
panels, and `marginals` draws the figure of a `Marginals`.
"""
