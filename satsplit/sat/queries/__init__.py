"""Each variable's chance of being true, from a plan. In every array here, entry v - 1 is variable v.

Exact chances travel as log odds. Those keep their relative precision near both 0 and 1, a negated literal's are their
negative, and they are infinite only for a variable that has one value in every model.
"""
