#include "problem/kept_problem.hpp"

#include <array>

namespace normsol {
namespace {

constexpr std::array<VectorView Problem::*, 8> kVectors{&Vectors::b,      &Vectors::lb,   &Vectors::ub,
                                                        &Vectors::w,      &Vectors::x0,   &Vectors::row_lb,
                                                        &Vectors::row_ub, &Problem::row_w};
static_assert(sizeof(Vectors) == (kVectors.size() - 1) * sizeof(VectorView), "every vector must be listed");

}  // namespace

void KeptProblem::keep(const Problem& problem) {
  Index size = 0;
  for (const auto member : kVectors) {
    if ((problem.*member).kind == VectorView::Kind::array) size += (problem.*member).size;
  }
  values_.resize(size);
  problem_ = problem;
  double* to = values_.data();
  for (const auto member : kVectors) {
    const VectorView from = problem_.*member;
    if (from.kind != VectorView::Kind::array) continue;
    problem_.*member = {to, from.size};
    for (Index i = 0; i < from.size; ++i) *to++ = from.data[i * from.stride];
  }
}

}  // namespace normsol
