"""The objects that users get back, `Result` and `Marginals`, and their forms as text, JSON and plots.

Start with `result` and `marginals`, which have the two public classes. Their data is declared in base classes, in
`result_fields` and `marginals_fields`. The modules that format, store, average and plot the data depend only on those
base classes, and the public methods import them when they are first called. So there is no import cycle, and a run does
not pay for importing what it does not use.
"""
