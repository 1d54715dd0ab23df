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
    : LocalColumns(variables, workers), extents_(shape.extents) {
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
  const auto changes = [](const Margin& margin) { return margin.strides.back() != 0; };
  const auto found = std::find_if(margins_.begin(), margins_.end(), changes);
  if (std::count_if(margins_.begin(), margins_.end(), changes) == 1 && found->strides.back() == 1)
    along_ = &*found;
  per_line_ = (extents_.back() + kPieceSize - 1) / kPieceSize;
  // The pieces of a line are about equal, and all but the last fill whole registers.
  width_ = ((extents_.back() + per_line_ - 1) / per_line_ + kTileCols - 1) / kTileCols * kTileCols;
}

LocalColumns::Piece TableColumns::piece(Index k) const {
  const Index line = k / per_line_;
  const Index offset = k % per_line_ * width_;
  return {line * extents_.back() + offset, std::min(width_, extents_.back() - offset), line, offset};
}

Index TableColumns::row_of(const Piece& piece, const Margin& margin) const {
  Index row = margin.first + piece.offset * margin.strides.back();
  Index line = piece.line;
  for (Index axis = length(extents_) - 2; axis > 0; --axis) {
    row += line % extents_[axis] * margin.strides[axis];
    line /= extents_[axis];
  }
  return row + line * margin.strides[0];
}

std::pair<const double*, double> TableColumns::combine(const Piece& piece, const Vector& by_row,
                                                       bool multiply, Slice& space) const {
  double shared = multiply ? 1 : 0;
  const double* changing = space.data();
  if (along_ == nullptr) piece.of(space).setConstant(shared);
  for (const Margin& margin : margins_) {
    const double* values = by_row.data() + row_of(piece, margin);
    const Index stride = margin.strides.back();
    if (stride == 0) {
      shared = multiply ? shared * *values : shared + *values;
    } else if (along_ != nullptr) {
      changing = values;
    } else {
      for (Index k = 0; k < piece.count; ++k)
        space[k] = multiply ? space[k] * values[k * stride] : space[k] + values[k * stride];
    }
  }
  return {changing, shared};
}

void TableColumns::spread(const Piece& piece, const double* values, double total, Vector& y) const {
  for (const Margin& margin : margins_) {
    const Index stride = margin.strides.back();
    if (stride != 0 && values == nullptr) continue;
    double* to = y.data() + row_of(piece, margin);
    if (stride == 0) *to += total;
    for (Index k = 0; stride != 0 && k < piece.count; ++k) to[k * stride] += values[k];
  }
}

void TableColumns::pull(const Piece& piece, Entry /*kind*/, const Vector& v, double* z) const {
  Slice space;
  const auto [changing, shared] = combine(piece, v, false, space);
  Eigen::ArrayXd::Map(z, piece.count) = Eigen::ArrayXd::Map(changing, piece.count) + shared;
}

void TableColumns::push(const Piece& piece, Entry /*kind*/, const double* x, Vector& y) const {
  spread(piece, x, Vector::Map(x, piece.count).sum(), y);
}

/// Where it can, the kernel adds straight to the rows.
BendingSums TableColumns::bend_into_sums(const Piece& piece, Bending task, int count, Bench& bench) const {
  const std::array<Slice*, 4> lines{&bench.x, &bench.other, &bench.d, &bench.variance};
  const Index row = along_ != nullptr ? row_of(piece, *along_) : 0;
  task.to[3] = nullptr;
  for (int k = 0; k < count; ++k)
    task.to[k] = along_ != nullptr ? bench.sums[k].data() + row : piece.of(*lines[k]).setZero().data();
  const BendingSums sums = kernels().bend(task);
  for (int k = 0; k < count; ++k)
    spread(piece, along_ != nullptr ? nullptr : task.to[k], sums.of[k], bench.sums[k]);
  return sums;
}

BendingSums TableColumns::add_position(const Piece& piece, const Vector& u, const Vector& du, bool with_units,
                                       Bench& bench) const {
  Bending task = bending(piece, bench);
  task.yield = Yield::sums;
  std::tie(task.z, task.z_plus) = combine(piece, u, false, bench.z);
  std::tie(task.dz, task.dz_plus) =
      du.size() > 0 ? combine(piece, du, false, bench.dz) : std::pair(task.z, 0.0);
  return bend_into_sums(piece, task, with_units ? 4 : 3, bench);
}

/// With one weight for all, a cell's growth is the product of its rows'.
void TableColumns::aim_at(const Vector& u) {
  growths_.resize(0);
  if (shape_.curve != Curve::exponential || !has_one_weight()) return;
  const auto exponents = u.array() / term(0).w;
  if (exponents.abs().maxCoeff() * static_cast<double>(margins_.size()) < kSafeExponent)
    growths_ = exponents.exp();
}

void TableColumns::lend_growth(const Piece& piece, Slice& space, Bending& bending) const {
  if (growths_.size() > 0)
    std::tie(bending.growth, bending.growth_times) = combine(piece, growths_, true, space);
}

void TableColumns::sum(const Vector& u, const Vector& du, bool with_units, Position& at) {
  LocalColumns::sum(u, du, with_units, at);
  u_ = u;
  diagonal_ = totals().sums[2].head(shape_.rows);
}

/// The normal matrix stays that of the last sum, so the pull, which would need another, is left out.
Support TableColumns::find_support(const Vector& ray, double slight) {
  Support support = LocalColumns::find_support(ray, slight);
  support.pull.resize(0);
  return support;
}

Normal& TableColumns::normal(const Vector& row_size) {
  if (!iteration_)
    iteration_ = std::make_unique<ConjugateGradients>(
        ConjugateGradients{row_size, workers_, 1 - shape_.count / shape_.entries});
  return *this;
}

void TableColumns::set(const Vector& e) { shift_ = e + System::kDamping * kEpsilon * diagonal_; }

bool TableColumns::solve(const Vector& r, Vector& v, double tolerance) {
  aim_at(u_);
  return iteration_->solve(r, v, diagonal_, shift_, tolerance, kMostPasses,
                           [&](const Vector& of, Vector& image) {
                             const Bench& whole = pass(1, [&](const Piece& piece, Bench& bench) {
                               Bending task = bending(piece, bench);
                               task.yield = Yield::products;
                               std::tie(task.z, task.z_plus) = combine(piece, u_, false, bench.z);
                               std::tie(task.dz, task.dz_plus) = combine(piece, of, false, bench.dz);
                               bend_into_sums(piece, task, 1, bench);
                             });
                             image = whole.sums[0].head(shape_.rows);
                           });
}

OwnedMatrix TableColumns::take(const std::vector<Index>& chosen) const {
  return OwnedMatrix::sparse(shape_.rows, length(chosen), [&](auto visit) {
    Pacer pacer(&workers_);
    for (Index k = 0; k < length(chosen); ++k, pacer.advance(length(margins_))) {
      const Piece cell{chosen[k], 1, chosen[k] / extents_.back(), chosen[k] % extents_.back()};
      for (const Margin& margin : margins_) visit(row_of(cell, margin), k, 1.0);
    }
  });
}

}  // namespace normsol
