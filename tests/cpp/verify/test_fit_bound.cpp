// The quick test for fits passes the solution, and nothing near it.
#include "methods/workspace.hpp"
#include "support.hpp"
#include "verify/fit_bound.hpp"

namespace normsol::testing {
namespace {

/// Judges the coefficients c >= 0 of F c - r = y on the face where `free` are. `slip` is added to the first
/// residual.
bool passes(const Dense& F, const Vector& y, const Indices& free, const Vector& c, double slip = 0) {
  const Index m = F.rows();
  const Index n = F.cols();
  Data data{Dense(m, n + m),
            y,
            y,
            Vector::Constant(n + m, -kInf),
            Vector::Constant(n + m, kInf),
            Vector::Ones(n + m),
            Vector::Zero(n + m),
            {}};
  data.A << F, -Dense::Identity(m, m);
  data.lb.head(n).setZero();
  data.w.head(n).setZero();
  Workspace space(data.problem(), Model::Source::caller, nullptr);
  space.verifier.reset(1e-8);
  const SoftRows soft(space.model, space.workers);
  FitSystem system(space.verifier.subject(), soft);
  system.gram.add(free);
  for (const int j : free) system.factor.add(j, system.sizes[j]);
  Vector x(n + m);
  x << c, F * c - y;
  const Vector u = -x.tail(m);
  x[n] += slip;
  space.verifier.impose(x, u);
  return FitBound(space.verifier.subject(), soft, system).holds(space.verifier.best());
}

TEST(FitBound, OnlyTheSolutionPasses) {
  Dense F(3, 2);
  F << 1, 0, 1, 1, 1, 2;
  const Vector falling = vector_of({6, 2, 1});
  EXPECT_TRUE(passes(F, falling, {0}, vector_of({3, 0})));
  EXPECT_FALSE(passes(F, falling, {0}, vector_of({3 + 1e-7, 0})));
  EXPECT_FALSE(passes(F, falling, {0}, vector_of({3, 1e-7})));
  EXPECT_FALSE(passes(F, falling, {0}, vector_of({3, 0}), 1e-7));
  EXPECT_FALSE(passes(F, falling, {0}, vector_of({kNaN, 0})));
  const Vector rising = falling.reverse();
  EXPECT_TRUE(passes(F, rising, {0, 1}, vector_of({0.5, 2.5})));
  EXPECT_FALSE(passes(F, rising, {0}, vector_of({3, 0})));
}

TEST(FitBound, SmallPullsDoNotVouchForColumnsThatAreNearlyParallel) {
  Dense F(3, 2);
  F << 1, 1 - 0x1p-20, 1, 1, 1, 1 + 0x1p-20;
  const Vector y = F * vector_of({1, 1}) + vector_of({1, -2, 1});
  EXPECT_FALSE(passes(F, y, {0, 1}, vector_of({1 + 1e-6, 1 - 1e-6})));
}

}  // namespace
}  // namespace normsol::testing
