#include "columns/table.hpp"

#include "base/text.hpp"
#include "linalg/system.hpp"

namespace normsol {
namespace {

/// A product of growths is safe from overflow while their exponents sum to less than this.
constexpr double kSafeExponent = 600;
/// Each step of conjugate gradients is a pass, so a solve that needs more is cut short.
constexpr Index kMostPasses = 200;

Index checked_product(Index product, Index extent, Index most) {
  if (extent < 1 || product > most / extent)
    refuse("the table has an extent of ", extent, ", which is out of range");
  return product * extent;
}

}  // namespace

Index TableShape::cells() const {
  Index count = 1;
  for (const Index extent : extents)
    count = checked_product(count, extent, std::numeric_limits<Index>::max());
  return count;
}

Index TableShape::rows() const {
  if (extents.empty() || margins.empty()) refuse("a table needs an axis and a margin");
  Index count = 0;
  for (const std::vector<int>& axes : margins) {
    Index totals = 1;
    for (const int axis : axes) {
      if (axis < 0 || axis >= length(extents) || std::count(axes.begin(), axes.end(), axis) > 1)
        refuse("a margin keeps the axis ", axis, " twice, or the table has no such axis");
      totals = checked_product(totals, extents[axis], kMaxIndex - count);
    }
    count += totals;
  }
  return count;
}

TableColumns::TableColumns(const TableShape& shape, const Variables& variables, Workers& workers)
    : LocalColumns(variables, workers, false), extents_(shape.extents) {
  curved_ = shape.cells();
  variables.require_length(curved_);
  const auto count = static_cast<double>(curved_);
  shape_ = {shape.rows(), count, count * static_cast<double>(shape.margins.size()), variables.curve};
  Index first = 0;
  for (const std::vector<int>& axes : shape.margins) {
    Margin& margin = margins_.emplace_back(Margin{first, std::vector<Index>(extents_.size(), 0)});
    Index totals = 1;
    for (auto axis = axes.rbegin(); axis != axes.rend(); ++axis)
      margin.strides[*axis] = std::exchange(totals, totals * extents_[*axis]);
    first += totals;
  }
  per_line_ = (extents_.back() + kPieceSize - 1) / kPieceSize;
}

/// The pieces of a line are about equal, and all but the last fill whole registers.
LocalColumns::Piece TableColumns::piece(Index k) const {
  const Index line = extents_.back();
  const Index width = ((line + per_line_ - 1) / per_line_ + kTileCols - 1) / kTileCols * kTileCols;
  const Index offset = k % per_line_ * width;
  return {k / per_line_ * line + offset, std::min(width, line - offset)};
}

Index TableColumns::row_of(Index cell, const Margin& margin) const {
  Index row = margin.first;
  for (Index axis = length(extents_) - 1; axis > 0; --axis) {
    row += cell % extents_[axis] * margin.strides[axis];
    cell /= extents_[axis];
  }
  return row + cell * margin.strides[0];
}

/// Sets each cell to the sum, or the product, of the values of its rows.
void TableColumns::combine(const Piece& piece, const double* by_row, bool multiply, double* to) const {
  double shared = multiply ? 1 : 0;
  for (const Margin& margin : margins_) {
    if (margin.strides.back() != 0) continue;
    const double value = by_row[row_of(piece.first, margin)];
    shared = multiply ? shared * value : shared + value;
  }
  auto cells = Eigen::ArrayXd::Map(to, piece.count);
  bool begun = false;
  for (const Margin& margin : margins_) {
    const Index stride = margin.strides.back();
    if (stride == 0) continue;
    const double* values = by_row + row_of(piece.first, margin);
    if (!std::exchange(begun, true)) {
      if (stride == 1) {
        kernels().shift_line(piece.count, values, multiply ? shared : 1, multiply ? 0 : shared, to);
        continue;
      }
      cells.setConstant(shared);
    }
    for (Index k = 0; k < piece.count; ++k)
      to[k] = multiply ? to[k] * values[k * stride] : to[k] + values[k * stride];
  }
  if (!begun) cells.setConstant(shared);
}

/// Adds each cell's value, times `by` if that is given, to the sums of its rows.
void TableColumns::collect(const Piece& piece, Entry kind, const double* values, const double* by,
                           double* sums) const {
  std::optional<double> total;
  for (const Margin& margin : margins_) {
    const Index stride = margin.strides.back();
    if (stride == 0) continue;
    double* to = sums + row_of(piece.first, margin);
    if (stride == 1) {
      total = kernels().add_line(kind, piece.count, values, by, to);
      continue;
    }
    Slice line;
    piece.of(line).setZero();
    total = kernels().add_line(kind, piece.count, values, by, line.data());
    for (Index k = 0; k < piece.count; ++k) to[k * stride] += line[k];
  }
  if (!total) total = kernels().add_line(kind, piece.count, values, by, nullptr);
  for (const Margin& margin : margins_) {
    if (margin.strides.back() == 0) sums[row_of(piece.first, margin)] += *total;
  }
}

void TableColumns::pull(const Piece& piece, const double* pair, double* z, double* dz) const {
  combine(piece, pair, false, z);
  if (dz != nullptr) combine(piece, pair + shape_.rows, false, dz);
}

void TableColumns::pull_magnitudes(const Piece& piece, const Vector& v, double* z) const {
  combine(piece, v.data(), false, z);
}

void TableColumns::push(const Piece& piece, Push kind, const double* first, const double* second,
                        double* pair) const {
  const bool terms = kind == Push::terms;
  collect(piece, Entry::plain, first, nullptr, pair);
  collect(piece, terms ? Entry::absolute : Entry::plain, terms ? first : second, nullptr, pair + shape_.rows);
}

/// With one weight for all, a cell's growth is the product of its rows'.
void TableColumns::aim_at(const Vector& u) {
  growths_.resize(0);
  if (shape_.curve != Curve::exponential || variables().w.kind == VectorView::Kind::array) return;
  const auto exponents = u.array() / term(0).w;
  if (exponents.abs().maxCoeff() * static_cast<double>(margins_.size()) < kSafeExponent)
    growths_ = exponents.exp();
}

const double* TableColumns::find_growth(const Piece& piece, double* growth) const {
  if (growths_.size() == 0) return nullptr;
  combine(piece, growths_.data(), true, growth);
  return growth;
}

void TableColumns::sum(const Vector& u, const Vector& du, bool /*with_units*/, Position& at) {
  LocalColumns::sum(u, du, true, at);
  u_ = u;
  diagonal_ = at.diagonal;
}

/// The normal matrix stays that of the last sum, so the pull, which would need another, is left out.
Support TableColumns::find_support(const Vector& ray, double slight) {
  Support support = LocalColumns::find_support(ray, slight);
  support.pull.resize(0);
  return support;
}

Normal& TableColumns::normal(const Vector& row_size) {
  if (!iteration_) iteration_.emplace(ConjugateGradients{row_size, workers_});
  return *this;
}

void TableColumns::set(const Vector& e) { shift_ = e + System::kDamping * kEpsilon * diagonal_; }

void TableColumns::solve(const Vector& r, Vector& v, double tolerance) {
  aim_at(u_);
  iteration_->solve(r, v, diagonal_, shift_, tolerance, kMostPasses, [&](const Vector& of, Vector& image) {
    const Bench& whole = pass(1, [&](const Piece& piece, Bench& bench) {
      if (growths_.size() == 0) combine(piece, u_.data(), false, bench.z.data());
      combine(piece, of.data(), false, bench.dz.data());
      bend(piece, bench, false);
      collect(piece, Entry::plain, bench.d.data(), bench.dz.data(), bench.sums[0].data());
    });
    image = whole.sums[0].head(shape_.rows);
  });
}

void TableColumns::visit_column(Index j, const std::function<void(Index, double)>& visit) const {
  for (const Margin& margin : margins_) visit(row_of(j, margin), 1);
}

}  // namespace normsol
