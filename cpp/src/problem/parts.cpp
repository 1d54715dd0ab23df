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
  const Matrix& A = *model.equations.A;
  Pacer pacer(&workers);
  for (Index j = 0; A.is_sparse() && j < model.n; ++j) {
    const SparseColumns columns = A.sparse();
    int part = -1;
    for (int p = columns.starts[j], end = model.is_fixed(j) ? p : columns.starts[j + 1]; p < end; ++p) {
      if (columns.values[p] != 0) part = part < 0 ? root(columns.rows[p]) : join(part, columns.rows[p]);
    }
    of_variable[j] = part;
    pacer.advance(1 + columns.count(j));
  }
  const auto join_entry = [&](Index i, Index j, double) {
    const auto row = static_cast<int>(i);
    if (!model.is_fixed(j)) of_variable[j] = of_variable[j] < 0 ? row : join(root(of_variable[j]), row);
  };
  if (!A.is_sparse()) A.for_each(join_entry, pacer);
  for (int i = 0; i < model.m; ++i) of_row[i] = root(i);
  for (Index j = 0; j < model.size(); ++j) {
    const int row = j < model.n ? of_variable[j] : model.slack_row(j);
    of_variable[j] = row < 0 ? static_cast<int>(model.m) : of_row[row];
  }
}

}  // namespace normsol
