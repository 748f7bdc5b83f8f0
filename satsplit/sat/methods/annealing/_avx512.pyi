from satsplit.sat.methods.annealing._portable import Kernel as Kernel
