from satsplit.sat.methods.backtracking._portable import Counter as Counter
from satsplit.sat.methods.backtracking._portable import Satisfier as Satisfier
