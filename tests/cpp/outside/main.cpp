// A program that knows only the installed package.
#include <cmath>
#include <normsol/normsol.hpp>
#include <vector>

// A program may list the fields of a problem in their order, so new ones go last.
template <class... Fields>
normsol::Problem listed(const Fields&... fields) {
  return {fields...};
}

int main() try {
  const std::vector<double> A{1, 1, 1};
  const std::vector<double> ub{1, 10, 10};
  const normsol::VectorView none;
  const normsol::Result result = normsol::solve(
      listed(7.0, none, ub, none, none, none, none, normsol::MatrixView::dense(1, 3, A.data())));
  return result.status == normsol::Status::optimal && result.x[0] == 1 && std::abs(result.x[1] - 3) < 1e-9
             ? 0
             : 1;
} catch (const std::exception&) {
  return 2;
}
