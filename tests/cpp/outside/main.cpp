// A program that knows only the installed package.
#include <cmath>
#include <normsol/normsol.hpp>
#include <vector>

int main() try {
  const std::vector<double> A{1, 1, 1};
  const std::vector<double> ub{1, 10, 10};
  normsol::Problem problem;
  problem.A = normsol::MatrixView::dense(1, 3, A.data());
  problem.b = 7.0;
  problem.ub = ub;
  const normsol::Result result = normsol::solve(problem);
  return result.status == normsol::Status::optimal && result.x[0] == 1 && std::abs(result.x[1] - 3) < 1e-9
             ? 0
             : 1;
} catch (const std::exception&) {
  return 2;
}
