#include "problem/soft_rows.hpp"

namespace normsol {
namespace {

struct Singleton {
  int column, row;
  double entry;
};

/// Keeps the columns with one entry. It reads each no further than its second, and A in the order of its
/// storage.
void keep_singletons(const Matrix& A, std::vector<Singleton>& found, Pacer pacer) {
  const auto has_another = [](Singleton& s, int i, double a) {
    if (a == 0) return false;
    s.entry = a;
    return std::exchange(s.row, i) >= 0;
  };
  const auto keep_unless = [&](auto fails) {
    Index kept = 0;
    for (Singleton& s : found) {
      if (!fails(s)) found[kept++] = s;
    }
    found.resize(kept);
  };
  for (int i = 0; A.is_by_rows() && i < A.rows() && !found.empty(); ++i) {
    pacer.advance(length(found));
    const double* row = A.dense().values + i * A.cols();
    keep_unless([&](Singleton& s) { return has_another(s, i, row[s.column]); });
  }
  keep_unless([&](Singleton& s) {
    if (A.is_sparse()) {
      const SparseColumns& columns = A.sparse();
      for (int p = columns.starts[s.column]; p < columns.starts[s.column + 1]; ++p) {
        if (has_another(s, columns.rows[p], columns.values[p])) return true;
      }
    } else if (const double* column = A.whole_column(s.column)) {
      for (int i = 0; i < A.rows(); ++i) {
        if (has_another(s, i, column[i])) return true;
      }
      pacer.advance(A.rows());
    }
    return s.row < 0;
  });
}

}  // namespace

SoftRows::SoftRows(const Model& model, const Workers& workers) {
  const Model& p = model;
  const Matrix& A = *p.equations.A;
  std::vector<Singleton> found;
  int given = static_cast<int>(p.n - p.residuals);
  for (int j = 0; j < given; ++j) {
    if (!(p.lb[j] == -kInf && p.ub[j] == kInf && p.w[j] > 0)) continue;
    if (found.empty()) found.reserve(std::min(p.m, p.n - j));
    found.push_back({j, -1, 0});
  }
  keep_singletons(A, found, Pacer(&workers));
  found.reserve(found.size() + p.residuals);
  for (const int i : p.row_weights.soft) found.push_back({given++, i, -1});
  if (found.empty()) return;

  column.assign(p.m, -1);
  entry.setZero(p.m);
  weight.setZero(p.m);
  // Of several in one row, that which gives way most easily leaves the best conditioned fit to the others.
  for (const Singleton& s : found) {
    const double own = p.w[s.column] / square(s.entry);
    if (!(own > 0 && own < (is_soft(s.row) ? weight[s.row] : kInf))) continue;
    column[s.row] = s.column;
    entry[s.row] = s.entry;
    weight[s.row] = own;
  }
  for (int i = 0; i < p.m; ++i) {
    if (!is_soft(i)) hard_rows.push_back(i);
  }
  coefficients.reserve(p.n - count() + length(hard_rows));
  auto next = found.begin();
  for (int j = 0; j < p.size(); ++j) {
    while (next != found.end() && next->column < j) ++next;
    if (next != found.end() && column[next->row] == j) continue;
    if (!p.is_fixed(j)) (j >= p.n && is_soft(p.slack_row(j)) ? bands : coefficients).push_back(j);
  }
}

}  // namespace normsol
