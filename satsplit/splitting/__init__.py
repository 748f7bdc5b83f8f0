"""The multilevel splitting engine, which knows nothing of formulas, scores or processes.

To estimate a small probability P(score >= threshold), splitting places increasing *levels* below the threshold. It
estimates the probability of reaching each level from the one before, and multiplies these estimates. The step from one
level to the next is a *stage*. A stage starts from a *pool* of *particles*, which are random states at or above its
lower level, the *floor*. It copies and moves them, and those that reach its upper level, the *goal*, are the
*survivors* and form the next pool. One pass through all the stages is a *replicate*, and the interval comes from
several independent replicates. All probabilities are held as natural logarithms.

Start with `model` (what a front end must supply), `stage` (what a stage is asked and what it returns) and `experiment`
(the loop over stages). Then:

- `schemes` chooses the stages, and `rules` lists the algorithms that cross one.
- `record` holds what a replicate leaves behind, and `ancestry` estimates its variance from its particles' genealogy.
- `intervals` turns replicates into a confidence interval.
- `compound` multiplies and adds the estimates of several experiments.
"""
