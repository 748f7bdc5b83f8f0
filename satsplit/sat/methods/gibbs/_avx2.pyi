from satsplit.sat.methods.gibbs._portable import advance as advance
