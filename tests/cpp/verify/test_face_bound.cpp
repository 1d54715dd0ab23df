// The quick test on a lent face passes the solution, and nothing near it.
#include "methods/workspace.hpp"
#include "support.hpp"
#include "verify/face_bound.hpp"

namespace normsol::testing {
namespace {

/// The point nearest to (2, 2) with x1 + x2 <= 2, x2 <= `most` and x1 <= 0.5, on the face of the first row
/// and the bound.
bool passes(double most, const std::vector<double>& x, double u, double x0 = 2) {
  Dense A(2, 2);
  A << 1, 1, 0, 1;
  const Vector none = Vector::Constant(2, -kInf);
  Data data{A, none, vector_of({2, most}), none, vector_of({0.5, kInf}), Vector::Ones(2), vector_of({x0, 2}),
            {}};
  Workspace space(data.problem(), Model::Source::caller, nullptr);
  space.verifier.reset(1e-8);
  FactoredFace face{{{0, -1, 0}, {2, -1, 0}}, {1, 0, 1, 0}, {}};
  const double cosine = std::sqrt(0.5);
  face.factor.append(nullptr, 1);
  face.factor.append(&cosine, 0.5);
  space.verifier.impose(vector_of(x), vector_of({u, 0}));
  return is_solution_on(face, space.verifier.subject(), space.verifier.best());
}

TEST(FaceBound, OnlyTheSolutionPasses) {
  EXPECT_TRUE(passes(3, {0.5, 1.5}, -0.5));
  EXPECT_FALSE(passes(3, {0.5, 1.5 + 1e-7}, -0.5 + 1e-7));
  EXPECT_FALSE(passes(3, {0.5, 1.5}, -0.5 + 1e-7));
  EXPECT_FALSE(passes(3, {0.5 - 1e-12, 1.5}, -0.5));
  EXPECT_FALSE(passes(3, {0.5, kNaN}, -0.5));
}

TEST(FaceBound, TheWrongFaceFails) {
  EXPECT_FALSE(passes(1.5 - 1e-12, {0.5, 1.5}, -0.5));
  EXPECT_FALSE(passes(3, {0.5, 1.5}, -0.5, 1 - 1e-12));
}

}  // namespace
}  // namespace normsol::testing
