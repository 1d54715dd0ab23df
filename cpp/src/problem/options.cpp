#include "problem/options.hpp"

#include "base/numbers.hpp"
#include "base/text.hpp"

namespace normsol {
namespace {

void require_positive(const char* name, std::optional<double> value) {
  if (value && !(*value > 0 && *value < kInf))
    refuse(name, " is ", *value, ", but must be positive and finite");
}

void require_fraction(const char* name, double value) {
  if (!(value > 0 && value < 1)) refuse(name, " is ", value, ", but must lie strictly between 0 and 1");
}

}  // namespace

void check(const Options& o) {
  if (o.method > Method::dual) refuse("method is unknown");
  require_fraction("tol", o.tol);
  if (o.max_iter && *o.max_iter < 0) refuse("max_iter is ", *o.max_iter, ", but must not be negative");
  if (o.time_limit && !(*o.time_limit >= 0))
    refuse("time_limit is ", *o.time_limit, ", but must be 0 or more");
  if (o.threads && *o.threads < 1) refuse("threads is ", *o.threads, ", but must be at least 1");
  require_fraction("gamma", o.affine.gamma);
  require_positive("beta", o.affine.beta);
  require_positive("eps1", o.affine.eps1);
  require_positive("eps2", o.affine.eps2);
  if (o.affine.eps1.has_value() != o.affine.eps2.has_value()) refuse("give both eps1 and eps2, or neither");
}

void check(const Options& options, const Model& model) {
  if (!is_affine_scaling(options.method)) return;
  if (model.is_curved()) {
    refuse("the paper's methods need the squared distance, but distance is '",
           model.distance == Distance::entropy ? "entropy" : "logit", "'; method=\"auto\" has no such limit");
  }
  for (const Indices* rows : {&model.row_weights.soft, &model.row_weights.dropped}) {
    if (rows->empty()) continue;
    refuse("the paper's methods need hard rows, but row_w[", rows->front(),
           "] is finite; method=\"auto\" has no such limit");
  }
}

}  // namespace normsol
