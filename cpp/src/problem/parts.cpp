#include "problem/parts.hpp"

#include <numeric>

namespace normsol {

Parts::Parts(const Model& model, Workers& workers) : of_row(model.m), of_variable(model.size(), -1) {
  std::iota(of_row.begin(), of_row.end(), 0);
  const auto root = [&](int i) {
    while (of_row[i] != i) i = of_row[i] = of_row[of_row[i]];
    return i;
  };
  // The earlier root names the union, so that most rows soon point at their final one.
  const auto join = [&](int part, int i) {
    if (of_row[i] == part) return part;
    const int other = root(i);
    return of_row[i] = of_row[std::max(part, other)] = std::min(part, other);
  };
  const auto join_entry = [&](Index i, Index j, double) {
    const auto row = static_cast<int>(i);
    int& part = of_variable[j];
    part = part < 0 ? root(row) : join(root(part), row);
  };
  model.equations.A->for_each_in([&](Index j) { return !model.is_fixed(j); }, join_entry, Pacer(&workers));
  for (int i = 0; i < model.m; ++i) of_row[i] = root(i);
  for (Index j = 0; j < model.size(); ++j) {
    const int row = j < model.n ? of_variable[j] : model.slack_row(j);
    of_variable[j] = row < 0 ? static_cast<int>(model.m) : of_row[row];
  }
}

}  // namespace normsol
