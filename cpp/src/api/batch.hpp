// Work on a batch's members other than solving them.
#pragma once

#include "derivatives/derivative.hpp"

namespace normsol {

/// Calls work(member, derivative) on all threads, at the solution that `batch.member` gives as the start.
/// A member that it gives no start is passed over. `batch.store` is not called.
void differentiate_batch(const Batch& batch, const Options& options,
                         const std::function<void(Index, Derivative&)>& work);

}  // namespace normsol
