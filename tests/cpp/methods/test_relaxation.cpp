// Relaxation against a row worked by hand, and on random problems.
#include "methods/relaxation.hpp"
#include "support.hpp"

namespace normsol::testing {
namespace {

struct Relaxed {
  explicit Relaxed(Data& data) : space(data.problem(true), Model::Source::caller, nullptr) {}
  void run() { relaxation.run({u, t, x, Ax}); }

  Workspace space;
  Relaxation relaxation{space};
  Vector u, t, x, Ax;
};

TEST(Relaxation, ARowIsMetAcrossItsKinks) {
  // x1 stops at 1 when u is 1, and x2 starts when u is 3.
  Data data{Dense::Ones(1, 2),  vector_of({3}),  vector_of({3}),     Vector::Zero(2),
            vector_of({1, 10}), Vector::Ones(2), vector_of({0, -3}), {}};
  Relaxed at(data);
  at.u = at.Ax = Vector::Zero(1);
  at.t = data.x0;
  at.x = Vector::Zero(2);
  at.run();
  EXPECT_EQ(at.u, vector_of({5}));
  EXPECT_EQ(at.x, vector_of({1, 2}));
}

TEST(Relaxation, TheDualRisesAndThePointStaysConsistent) {
  Random random(1);
  for (int trial = 0; trial < 20; ++trial) {
    Data data = random_problem(random, 30, 60, 0.08, 0.5, 0);
    Relaxed at(data);
    at.u = Vector::Zero(30);
    at.t = data.x0;
    at.x = data.x0.cwiseMax(data.lb).cwiseMin(data.ub);
    at.Ax = data.A * at.x;
    const auto dual = [&] {
      double total = data.w.dot((at.x - data.x0).cwiseAbs2()) / 2;
      for (Index i = 0; i < 30; ++i) total += at.u[i] * (at.space.model.pushed_limit(i, at.u[i]) - at.Ax[i]);
      return total;
    };
    const double first = dual();
    for (int round = 0; round < 4; ++round) {
      at.run();
      const Vector t = data.x0 + (data.A.transpose() * at.u).cwiseQuotient(data.w);
      EXPECT_LE((at.x - t.cwiseMax(data.lb).cwiseMin(data.ub)).norm(), 1e-9);
      EXPECT_LE((at.Ax - data.A * at.x).norm(), 1e-9);
    }
    EXPECT_GT(dual(), first);
  }
}

}  // namespace
}  // namespace normsol::testing
