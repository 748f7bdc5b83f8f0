"""The objects that users get back, `Result` and `Marginals`, and their forms as text, JSON and plots.

Start with `result` and `marginals`, which have the two public classes. Their data is declared in base classes, in
`result_fields` and `marginals_fields`. The modules that format, store, average and plot the data depend only on those
base classes, which avoids an import cycle. Most of these modules are imported only when a method first needs them, so
that start-up stays quick.
"""
