from satsplit.sat.methods.annealing._portable import anneal as anneal
