"""A clause that contains another adds nothing. One that does so but for a negated literal loses that literal."""

from satsplit.sat.simplify.workspace import EDIT, Workspace


def remove_subsumed(space: Workspace, budget: float) -> None:
    limit, holding = space.spent + budget, space.holding
    space.unchecked.sort(key=len, reverse=True)
    while space.unchecked and space.spent < limit:
        clause = space.unchecked.pop()
        if clause not in space.clauses or len(clause) < 2:
            continue
        rarest, second, *_ = sorted(clause, key=lambda literal: len(holding[literal]))
        near = holding[rarest] & holding[second]
        near |= holding[rarest] & holding[-second]
        near |= holding[-rarest] & holding[second]
        if len(clause) > 2:
            near = {other for other in near if len(other) >= len(clause)}
        space.spend(EDIT * (12 + len(near) + len(holding[second]) / 5))
        for other in near - {clause}:
            missing = clause - other
            if not missing:
                space.remove(other)
                space.removed["subsumed clauses"] += 1
            elif len(missing) == 1 and -min(missing) in other:
                space.remove(other)
                space.add(other - {-min(missing)})
                space.removed["redundant literals"] += 1
        space.propagate()
