from satsplit.sat.gibbs._portable import advance as advance
