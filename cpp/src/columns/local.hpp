// Columns that lie in this process. Each pass is written once, here, and takes them in pieces that stay in
// the first-level cache; a source says only how a piece meets the rows.
#pragma once

#include <array>

#include "columns/columns.hpp"
#include "problem/distance.hpp"

namespace normsol {

class LocalColumns : public Columns {
 public:
  void sum(const Vector& u, const Vector& du, bool with_units, Position& at) override;
  double count_doubtful(const Vector& u, const Doubt& doubt) override;
  Support find_support(const Vector& ray, double slight) override;

  /// Where x(u) goes, and whichever of the others are not null: z = A'u, or y, h and g together.
  struct Output {
    double *x = nullptr, *z = nullptr, *y = nullptr, *h = nullptr, *g = nullptr;
  };
  void set_output(const Output& output);
  /// Replaces a variable in the output.
  void overwrite(Index j, double x, double z) const { emit({j, 1}, &x, &z); }
  /// Takes no pass if the last test was of the same u.
  void write(const Vector& u);
  /// For as long as this is set, sums ignore the bounds.
  void relax(bool relaxed) { relaxed_ = relaxed; }
  [[nodiscard]] Term term(Index j) const;
  /// `chosen` increases.
  [[nodiscard]] virtual OwnedMatrix take(const std::vector<Index>& chosen) const = 0;

  struct Selection {
    std::vector<Index> added;  ///< increasing
    double strays = 0;         ///< how many of them are free at u, or not where `before` held them
    Vector Ax, terms;          ///< of the variables that are still left out
    double objective = 0;      ///< likewise
  };
  /// Along a line: finds the variables, other than `members`, that are free at u or would be if each u_i
  /// changed by reach_i.
  Selection select(const Vector& u, const Vector& before, const Vector& reach,
                   const std::vector<Index>& members);

 protected:
  static constexpr Index kPieceSize = 512;
  using Slice = Eigen::Array<double, kPieceSize, 1>;

  struct Piece {
    Index first, count;
    Index line = 0, offset = 0;  ///< of a table's piece

    [[nodiscard]] Eigen::Map<Eigen::ArrayXd> of(Slice& slice) const { return {slice.data(), count}; }
  };
  /// One thread's space.
  struct Bench {
    Slice z, dz, x, d, variance, spare, other;
    std::array<Vector, 4> sums;  ///< over the rows; a position's are as in Yield::sums
    std::array<double, 3> totals;
    std::vector<Index> chosen;
  };

  LocalColumns(const Variables& variables, Workers& workers);

  /// Lists the places of the values that pass a test, with no branch to mispredict, and returns their count.
  template <class Values, class Test>
  static Index list_where(const Values& values, std::array<int, kPieceSize + 1>& places, Test test) {
    Index count = 0;
    for (int k = 0; k < values.size(); ++k) {
      places[count] = k;
      count += static_cast<Index>(test(values[k]));
    }
    return count;
  }

  [[nodiscard]] virtual Index pieces() const = 0;
  [[nodiscard]] virtual Piece piece(Index k) const = 0;
  /// Roughly the nanoseconds that a pass takes.
  [[nodiscard]] virtual double pass_cost() const = 0;
  /// A source may have joint rows, which stand for several of A's. The vectors that meet a piece are then
  /// wide: `widen` makes one for a pull, and `fold` brings what was pushed back to A's rows.
  [[nodiscard]] virtual Index wide_rows() const { return shape_.rows; }
  [[nodiscard]] virtual Vector widen(const Vector& v) const { return v; }
  virtual void fold(Vector& /*sums*/) const {}
  /// Sets z = A'v, and adds A x to y.
  virtual void pull(const Piece& piece, Entry kind, const Vector& v, double* z) const = 0;
  virtual void push(const Piece& piece, Entry kind, const double* x, Vector& y) const = 0;
  /// Adds a piece's share of a position to the bench's sums.
  virtual BendingSums add_position(const Piece& piece, const Vector& u, const Vector& du, bool with_units,
                                   Bench& bench) const = 0;
  /// Called before a pass at u.
  virtual void aim_at(const Vector& /*u*/) {}
  /// Gives the kernel exp(z / w), if the source has a quicker way than its own.
  virtual void lend_growth(const Piece& /*piece*/, Slice& /*space*/, Bending& /*bending*/) const {}

  /// Calls work(piece, bench) for each piece, and leaves the first so many sums in the bench that it returns.
  Bench& pass(int sums, const std::function<void(const Piece&, Bench&)>& work);
  /// From bench.z, to the bench's x, d and variance.
  [[nodiscard]] Bending bending(const Piece& piece, Bench& bench) const;
  /// Adds A x to the first sum. To the second it adds the terms if A has signs, and else only the negative
  /// ones.
  void push_with_terms(const Piece& piece, Bench& bench) const;
  /// What the last pass left.
  [[nodiscard]] const Bench& totals() const { return *benches_.front(); }
  [[nodiscard]] bool has_one_weight() const { return arrays_[1] == nullptr; }

  Workers& workers_;
  Index curved_ = 0;          ///< the variables after so many follow a line; no piece holds both kinds
  bool has_signs_ = false;    ///< whether an entry of A is negative
  double* slopes_ = nullptr;  ///< where a support leaves d, if anywhere

 private:
  [[nodiscard]] Curve curve(const Piece& piece) const {
    return piece.first < curved_ ? variables_.curve : Curve::line;
  }
  [[nodiscard]] Eigen::Map<const Eigen::ArrayXd> read(int field, const Piece& piece) const;
  void check(const Piece& piece) const;
  BendingSums place(const Piece& piece, const Vector& u, Bench& bench, bool for_output) const;
  void emit(const Piece& piece, const double* x, const double* z) const;
  bool is_doubtful(const Piece& piece, const Doubt& doubt, Bench& bench) const;
  void read_terms(Vector& Ax, Vector& terms) const;

  Variables variables_;
  /// x0, w, lb and ub: the array, or null and a slice that repeats the one number.
  std::array<const double*, 4> arrays_{};
  std::array<Eigen::ArrayXd, 4> repeated_;
  Eigen::Array<double, kTileCols, 2> unbounded_;
  bool relaxed_ = false;
  std::vector<std::unique_ptr<Bench>> benches_;
  Output output_;
  Vector written_;  ///< the u whose x is there
};

}  // namespace normsol
