// The cells of a dense table as columns. A has a 1 where a cell counts towards a total, and is never stored.
#pragma once

#include "columns/local.hpp"
#include "linalg/conjugate_gradients.hpp"

namespace normsol {

/// The cells lie in row-major order. A margin keeps some axes, and has a row for each of its totals, in
/// row-major order of those axes as it lists them.
struct TableShape {
  std::vector<Index> extents;
  std::vector<std::vector<int>> margins;

  /// These refuse a shape that is not sound.
  [[nodiscard]] Index cells() const;
  [[nodiscard]] Index rows() const;
};

class TableColumns final : public LocalColumns, private Normal {
 public:
  TableColumns(const TableShape& shape, const Variables& variables, Workers& workers);

  void sum(const Vector& u, const Vector& du, bool with_units, Position& at) override;
  Support find_support(const Vector& ray, double slight) override;
  Normal& normal(const Vector& row_size) override;
  [[nodiscard]] OwnedMatrix take(const std::vector<Index>& chosen) const override;

 private:
  /// A cell's row is `first` plus the sum over the axes of its place times the stride.
  struct Margin {
    Index first;
    std::vector<Index> strides;
  };

  [[nodiscard]] Index pieces() const override { return curved_ / extents_.back() * per_line_; }
  [[nodiscard]] Piece piece(Index k) const override;
  [[nodiscard]] double pass_cost() const override { return shape_.entries; }
  void pull(const Piece& piece, Entry kind, const Vector& v, double* z) const override;
  void push(const Piece& piece, Entry kind, const double* x, Vector& y) const override;
  BendingSums add_position(const Piece& piece, const Vector& u, const Vector& du, bool with_units,
                           Bench& bench) const override;
  void aim_at(const Vector& u) override;
  void lend_growth(const Piece& piece, Slice& space, Bending& bending) const override;

  void set(const Vector& e) override;
  bool solve(const Vector& r, Vector& v, double tolerance) override;
  [[nodiscard]] const Vector& shift() const override { return shift_; }
  [[nodiscard]] const Vector& diagonal() const override { return diagonal_; }
  [[nodiscard]] std::optional<double> iterated_gain() const override {
    return iteration_->gain(diagonal_, shift_);
  }

  [[nodiscard]] Index row_of(const Piece& piece, const Margin& margin) const;
  /// The sum, or the product, of the values of each cell's rows, in two parts: that of the rows which change
  /// along the piece, and that of the others.
  std::pair<const double*, double> combine(const Piece& piece, const Vector& by_row, bool multiply,
                                           Slice& space) const;
  /// Adds values to the rows that change along the piece, and their total to the others.
  void spread(const Piece& piece, const double* values, double total, Vector& y) const;
  BendingSums bend_into_sums(const Piece& piece, Bending task, int count, Bench& bench) const;

  std::vector<Index> extents_;
  std::vector<Margin> margins_;
  const Margin* along_ =
      nullptr;          ///< the only margin that changes along a line, if its rows lie side by side
  Index width_ = 0;     ///< of a piece
  Index per_line_ = 1;  ///< pieces along the last axis
  Vector growths_;      ///< exp(u / w), or empty if cells must find their own
  Vector u_, diagonal_, shift_;
  std::unique_ptr<ConjugateGradients> iteration_;
};

}  // namespace normsol
