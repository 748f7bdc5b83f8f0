// The answer of a search for a model.
#pragma once

namespace satsplit {

// UNKNOWN means that the budget ran out first.
enum Answer { UNKNOWN = -1, NO, YES };

}  // namespace satsplit
