#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "study/sweep/ensemble.hpp"
#include "study/sweep/helpers.hpp"

namespace epifront {

/// Takes finished members, sorted by index, on the thread that leads the sweep.
using MemberStore = std::function<void(std::span<const Member>)>;

/// Runs the `pending` members on this process's threads and on the helpers. They are stored about
/// once a second, and when the sweep is interrupted, so memory does not grow with their number.
void run_members(const Ensemble& ensemble, const std::vector<std::size_t>& pending,
                 Helpers& helpers, Supervisor& supervisor, const MemberStore& store);

}  // namespace epifront
