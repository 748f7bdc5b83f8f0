OF_THE_EVENT = ()
def findings(*a): return {}
