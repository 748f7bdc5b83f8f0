// The techniques, by name. Each keeps the plain, weighted and projected count, and leaves no unit waiting.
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

inline void apply_technique(Store& store, const std::string& name) {
    static const std::map<std::string, void (*)(Store&)> TECHNIQUES = {
        {"backbone", fix_backbone},
        {"blocked", remove_blocked},
        {"definability", show_defined},
        {"elimination", eliminate_variables},
        {"equivalences", merge_equivalent},
        {"inputs", find_inputs},
        {"parity", solve_parities},
        {"subsumption", remove_subsumed},
        {"support", shrink_support},
        {"vivification", vivify},
    };
    if (store.goes_on()) TECHNIQUES.at(name)(store);
}

}  // namespace satsplit
