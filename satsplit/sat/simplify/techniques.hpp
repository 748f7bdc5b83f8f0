// The table of simplification techniques, by the names that the schedules in `deep.py` use.
//
// Each technique keeps the plain, weighted and projected count, even if its budget stops it early. Each also propagates
// any unit clauses that it produces. So the techniques can be applied in any order.
#pragma once
#include "backbone.hpp"
#include "blocked.hpp"
#include "definability.hpp"
#include "elimination.hpp"
#include "equivalences.hpp"
#include "inputs.hpp"
#include "parity.hpp"
#include "subsumption.hpp"
#include "vivification.hpp"

namespace satsplit {

// Runs the named technique, unless the store has no budget left or is already known to have no model.
inline void apply_technique(Store& store, const std::string& name) {
    static const std::map<std::string, void (*)(Store&)> TECHNIQUES = {
        {"backbone", fix_backbone},
        {"blocked", remove_blocked},
        {"definability", project_defined},
        {"elimination", eliminate_variables},
        {"equivalences", merge_equivalent},
        {"inputs", find_inputs},
        {"parity", solve_parities},
        {"subsumption", remove_subsumed},
        {"support", shrink_support},
        {"vivification", vivify},
    };
    if (store.may_continue()) TECHNIQUES.at(name)(store);
}

}  // namespace satsplit
