"""The random inputs of a score: how their states are drawn and moved, and how a state becomes the score's argument.

Start with `space.py`, which has the base class of every kind of input, and `specification.py`, which reads the user's
keywords and picks the kind.

- A dimension or a list of distributions becomes a `NormalSpace` (`normal_space.py`). `columns.py` reads the list,
  `distributions/` maps a standard normal to each distribution, and `correlation.py` and `nataf.py` add a Gaussian
  copula.
- `discrete/` has `Faults`, and lists that include discrete distributions.
- `arrangements.py` has `Subset` and `Permutation`.
- `samplers.py` has the user's own sampler.
"""
