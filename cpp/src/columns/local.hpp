// Columns that lie in this process. Each pass is written once, here, and takes them in pieces that stay in
// the first-level cache; a source says only how a piece meets the rows.
#pragma once

#include <array>

#include "columns/columns.hpp"
#include "problem/distance.hpp"

namespace normsol {

/// The data of the variables. Each is one number, or an array with no stride.
struct Variables {
  Curve curve = Curve::line;
  VectorView x0, w, lb, ub;
  bool checked = false;  ///< or else the first sum checks them

  void require_length(Index count) const;
};

class LocalColumns : public Columns {
 public:
  void sum(const Vector& u, const Vector& du, bool with_units, Position& at) override;
  double count_doubtful(const Vector& u, const Doubt& doubt) override;
  Support find_support(const Vector& ray, double slight) override;

  /// Writes x(u), and A'u unless `z` is null.
  void write(const Vector& u, double* x, double* z);
  [[nodiscard]] Term term(Index j) const;
  /// Calls visit(i, a_ij), with i increasing.
  virtual void visit_column(Index j, const std::function<void(Index, double)>& visit) const = 0;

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

    [[nodiscard]] Eigen::Map<Eigen::ArrayXd> of(Slice& slice) const { return {slice.data(), count}; }
  };
  /// One thread's space. `sums` holds pairs of vectors over the rows.
  struct Bench {
    Slice z, dz, x, d, variance, spare, other;
    std::array<Vector, 2> sums;
    std::array<double, 3> totals;
    std::vector<Index> chosen;
  };
  /// A x and |A| |x|; or the products of the squared entries with two vectors.
  enum class Push : std::uint8_t { terms, squares };

  /// A pair of vectors lies end to end, or else `interleaved`.
  LocalColumns(const Variables& variables, Workers& workers, bool interleaved);

  [[nodiscard]] virtual Index pieces() const = 0;
  [[nodiscard]] virtual Piece piece(Index k) const = 0;
  /// Roughly the nanoseconds that a pass takes.
  [[nodiscard]] virtual double pass_cost() const = 0;
  /// Sets z and, unless it is null, dz to A' times the two vectors of a pair.
  virtual void pull(const Piece& piece, const double* pair, double* z, double* dz) const = 0;
  virtual void pull_magnitudes(const Piece& piece, const Vector& v, double* z) const = 0;
  /// `second` serves the squares alone.
  virtual void push(const Piece& piece, Push kind, const double* first, const double* second,
                    double* pair) const = 0;
  /// Called before a pass at u.
  virtual void aim_at(const Vector& /*u*/) {}
  /// Sets `growth` to exp(z / w) and returns it, if the source has a quicker way than the kernel's.
  virtual const double* find_growth(const Piece& /*piece*/, double* /*growth*/) const { return nullptr; }

  /// Calls work(piece, bench) for each piece, and leaves the sums in the bench that it returns.
  Bench& pass(int pairs, const std::function<void(const Piece&, Bench&)>& work);
  /// From bench.z: sets d, and with `whole` also x and the variance.
  BendingSums bend(const Piece& piece, Bench& bench, bool whole) const;
  void join(const Vector& first, const Vector& second, Vector& pair) const;
  void part(const Vector& pair, Vector& first, Vector& second) const;
  [[nodiscard]] const Variables& variables() const { return variables_; }

  Workers& workers_;
  Index curved_ = 0;          ///< the variables after so many follow a line; no piece holds both kinds
  double* slopes_ = nullptr;  ///< where a sum or a support leaves d, if anywhere

 private:
  [[nodiscard]] Curve curve(const Piece& piece) const {
    return piece.first < curved_ ? variables_.curve : Curve::line;
  }
  [[nodiscard]] Eigen::Map<const Eigen::ArrayXd> read(int field, const Piece& piece) const;
  void check(const Piece& piece) const;
  double count_doubtful(const Piece& piece, const Doubt& doubt, Bench& bench) const;

  Variables variables_;
  bool interleaved_;
  /// x0, w, lb and ub: the array, or null and a slice that repeats the one number.
  std::array<const double*, 4> arrays_{};
  std::array<Eigen::ArrayXd, 4> repeated_;
  std::vector<std::unique_ptr<Bench>> benches_;
  Vector pair_, other_pair_;
};

}  // namespace normsol
