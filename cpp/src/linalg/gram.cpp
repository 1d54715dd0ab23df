#include "linalg/gram.hpp"

#include <array>

namespace normsol {
namespace {

/// So many rows of so many new columns, weighted, stay in the second-level cache while the others pass.
constexpr Index kChunk = 512;
constexpr Index kGroup = 48;
/// A pivot below this share of its diagonal entry is rounding error.
constexpr double kLeastPivot = 1e-13;

}  // namespace

template <class Visit>
void Gram::for_each_entry(Index j, Visit visit) const {
  const Matrix& A = *equations_.A;
  if (j >= A.cols()) {
    visit(equations_.slack_rows[j - A.cols()], -1.0);
    return;
  }
  const SparseColumns columns = A.sparse();
  for (int p = columns.starts[j]; p < columns.starts[j + 1]; ++p) visit(columns.rows[p], columns.values[p]);
}

void Gram::restart(const Vector& row_weights) {
  s_ = row_weights;
  keep_only({});
}

void Gram::reserve(Index capacity) {
  if (capacity <= capacity_) return;
  capacity = std::max(capacity, std::min(2 * capacity_, equations_.cols()));
  const Index ld = padded(capacity);
  Buffer values(ld * capacity, "the Gram matrix");
  for (Index k = 0; k < size(); ++k) std::copy_n(at(k), size(), values.data() + k * ld);
  values_ = std::move(values);
  capacity_ = capacity;
  ld_ = ld;
  columns_.reserve(capacity);
  dense_.reserve(capacity);
}

void Gram::add(const Indices& columns) {
  if (columns.empty()) return;
  const Index first = size();
  reserve(first + length(columns));
  for (const int j : columns) {
    places_[j] = static_cast<int>(size());
    columns_.push_back(j);
  }
  for (Index k = first; k < size(); ++k) std::fill_n(at(k), size(), 0.0);
  if (sparse_) {
    multiply_sparse(first);
  } else {
    find_storage(first);
    multiply_dense(first);
  }
  for (Index k = first; k < size(); ++k) {
    at(k)[k] += w_[columns_[k]];
    for (Index q = 0; q < k; ++q) at(q)[k] = at(k)[q];
  }
}

void Gram::keep_only(Indices columns) {
  for (int& j : columns) j = places_[j];
  Indices& kept = columns;
  std::sort(kept.begin(), kept.end());
  for (const int j : columns_) places_[j] = -1;
  for (int k = 0; k < length(kept); ++k) {
    for (Index q = 0; q < length(kept); ++q) at(k)[q] = at(kept[k])[kept[q]];
    columns_[k] = columns_[kept[k]];
    places_[columns_[k]] = k;
    if (!sparse_) dense_[k] = dense_[kept[k]];
  }
  columns_.resize(kept.size());
}

void Gram::find_storage(Index first) {
  const Matrix& A = *equations_.A;
  const Index m = A.rows();
  dense_.resize(size());
  Indices missing;
  for (Index k = first; k < size(); ++k) {
    const int j = columns_[k];
    dense_[k] = j < A.cols() ? A.whole_column(j) : nullptr;
    if (dense_[k] != nullptr) continue;
    copy_of_.resize(equations_.cols());
    if (copy_of_[j] == nullptr) missing.push_back(j);
  }
  if (!missing.empty()) {
    std::sort(missing.begin(), missing.end());
    const Index ld = padded(m);
    double* to = copies_.emplace_back(ld * length(missing), "the columns of the fit").data();
    const Index own = std::lower_bound(missing.begin(), missing.end(), A.cols()) - missing.begin();
    Pacer pacer(&workers_);
    for (Index k = 0; k < own; k += kGroup) {
      A.gather(&missing[k], std::min(kGroup, own - k), to + k * ld, ld);
      pacer.advance(m * std::min(kGroup, own - k));
    }
    for (Index k = own; k < length(missing); ++k) {
      std::fill_n(to + k * ld, m, 0.0);
      for_each_entry(missing[k], [&](int i, double a) { to[k * ld + i] = a; });
    }
    for (Index k = 0; k < length(missing); ++k) copy_of_[missing[k]] = to + k * ld;
  }
  for (Index k = first; k < size(); ++k) {
    if (dense_[k] == nullptr) dense_[k] = copy_of_[columns_[k]];
  }
}

/// Threads take groups of new columns, so the sums do not depend on how many there are.
void Gram::multiply_dense(Index first) {
  const Index m = s_.size();
  const Index fresh = size() - first;
  const Index groups = (fresh + kGroup - 1) / kGroup;
  const auto cost = static_cast<double>(m * fresh * (first + size())) / 25;
  const int parts = static_cast<int>(std::min<Index>(groups, workers_.parts(cost)));
  const Index ld = padded(std::min(m, kChunk));
  const Index room = ld * std::min(kGroup, fresh);
  const Buffer scratch(room * parts, "the Gram matrix's workspace");
  workers_.run_with_checkpoints(parts, [&](int part, const Workers& own) {
    Pacer pacer(&own);
    std::vector<const double*> left(size());
    std::array<const double*, kGroup> right{};
    for (Index row = 0; row < m; row += kChunk) {
      const Index rows = std::min(kChunk, m - row);
      for (Index k = 0; k < size(); ++k) left[k] = dense_[k] + row;
      for (Index lead = first + part * kGroup; lead < size(); lead += parts * kGroup) {
        const Index some = std::min(kGroup, size() - lead);
        for (Index k = 0; k < some; ++k) {
          double* to = scratch.data() + part * room + k * ld;
          Vector::Map(to, rows) = Vector::Map(left[lead + k], rows).cwiseProduct(s_.segment(row, rows));
          right[k] = to;
        }
        kernels().cross({rows, left.data(), lead + some, right.data(), some, lead, at(lead), ld_});
        pacer.advance(rows * (lead + some) * some / kTileRows);
      }
    }
  });
}

/// Sorts the entries by rows, and multiplies each new one with those before it in its row.
void Gram::multiply_sparse(Index first) {
  Pacer pacer(&workers_);
  const auto transposed = [&](auto visit) {
    for (Index k = 0; k < size(); ++k) {
      for_each_entry(columns_[k], [&](int i, double a) {
        pacer.advance(1);
        if (s_[i] != 0) visit(k, i, a);
      });
    }
  };
  const OwnedMatrix copy = OwnedMatrix::sparse(size(), s_.size(), transposed);
  const MatrixView rows = copy.view();
  for (Index i = 0; i < s_.size(); ++i) {
    const int begin = rows.starts[i];
    for (int p = rows.starts[i + 1] - 1; p >= begin && rows.indices[p] >= first; --p) {
      double* to = at(rows.indices[p]);
      const double factor = s_[i] * rows.values[p];
      for (int q = begin; q <= p; ++q) to[rows.indices[q]] += factor * rows.values[q];
      pacer.advance(1 + p - begin);
    }
  }
}

void Gram::multiply_transposed(const Vector& v, Vector& z) const {
  z.setZero(size());
  if (sparse_) {
    for (Index k = 0; k < size(); ++k)
      for_each_entry(columns_[k], [&](int i, double a) { z[k] += a * v[i]; });
    return;
  }
  const double* right = v.data();
  kernels().cross({v.size(), dense_.data(), size(), &right, 1, size(), z.data(), size()});
}

void Gram::read(Index j, const Indices& rows, double* to) const {
  for (Index k = 0; k < length(rows); ++k) to[k] = sparse_ ? 0 : dense_[places_[j]][rows[k]];
  if (!sparse_) return;
  Index k = 0;
  for_each_entry(j, [&](int i, double a) {
    while (k < length(rows) && rows[k] < i) ++k;
    if (k < length(rows) && rows[k] == i) to[k] = a;
  });
}

bool GramFactor::add(int j, double size, double least) {
  const double* products = gram_.products(j);
  row_.resize(columns_.size());
  for (std::size_t k = 0; k < columns_.size(); ++k) row_[k] = products[gram_.place(columns_[k])];
  const double pivot = products[gram_.place(j)] - factor_.eliminate(row_.data());
  if (!(pivot > least * size)) return false;
  factor_.append(row_.data(), std::max(pivot, kLeastPivot * size));
  columns_.push_back(j);
  has_[j] = 1;
  return true;
}

void GramFactor::remove(Index position) {
  has_[columns_[position]] = 0;
  columns_.erase(columns_.begin() + position);
  factor_.remove(position);
}

void GramFactor::clear() {
  for (const int j : columns_) has_[j] = 0;
  columns_.clear();
  factor_.clear();
}

void GramFactor::reserve(Index capacity) {
  columns_.reserve(capacity);
  row_.reserve(capacity);
  factor_.reserve(capacity);
}

}  // namespace normsol
