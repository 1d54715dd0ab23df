// A' diag(s) A + diag(w) on a working set of columns, slack columns included, and the factor of a part of it.
#pragma once

#include "linalg/matrix.hpp"
#include "linalg/updated_ldlt.hpp"

namespace normsol {

class Gram {
 public:
  /// `sparse` says that the columns are best multiplied entry by entry.
  Gram(const Equations& equations, const Vector& w, bool sparse, Workers& workers)
      : equations_(equations), w_(w), sparse_(sparse), workers_(workers), places_(equations.cols(), -1) {}

  /// Sets s, and empties the working set.
  void restart(const Vector& row_weights);
  [[nodiscard]] const Vector& row_weights() const { return s_; }
  /// Takes columns that are not in the set.
  void add(const Indices& columns);
  /// Takes columns that are.
  void keep_only(Indices columns);

  [[nodiscard]] const Indices& columns() const { return columns_; }
  [[nodiscard]] Index size() const { return length(columns_); }
  /// Where column j is among them, or -1.
  [[nodiscard]] int place(Index j) const { return places_[j]; }
  /// The products of column j with each of them.
  [[nodiscard]] const double* products(Index j) const { return at(places_[j]); }

  /// A'v for the columns of the set.
  void multiply_transposed(const Vector& v, Vector& z) const;
  /// Some entries of one of them. `rows` increases.
  void read(Index j, const Indices& rows, double* to) const;

 private:
  [[nodiscard]] double* at(Index place) const { return values_.data() + place * ld_; }
  void reserve(Index capacity);
  void find_storage(Index first);
  void multiply_dense(Index first);
  void multiply_sparse(Index first);
  template <class Visit>
  void for_each_entry(Index j, Visit visit) const;

  const Equations& equations_;
  const Vector& w_;
  bool sparse_;
  Workers& workers_;
  Vector s_;
  Indices columns_, places_;
  std::vector<const double*> dense_;  ///< each one's entries, in A or in a copy
  std::vector<Buffer> copies_;
  std::vector<const double*> copy_of_;  ///< by column; it outlasts the column's stay in the set
  Index capacity_ = 0, ld_ = 0;
  Buffer values_;
};

/// Its columns must stay in the Gram matrix's working set.
class GramFactor {
 public:
  GramFactor(const Gram& gram, Index columns) : gram_(gram), has_(columns, 0) {}

  [[nodiscard]] const Indices& columns() const { return columns_; }
  [[nodiscard]] Index size() const { return length(columns_); }
  [[nodiscard]] bool has(Index j) const { return has_[j] != 0; }

  /// Adds column j if its pivot is above the share `least` of `size`, its squared length. If `least` is
  /// negative, a pivot that is lost in rounding is raised, as a slight proximal weight would raise it.
  bool add(int j, double size, double least = -kInf);
  void remove(Index position);
  void clear();
  void reserve(Index capacity);
  void solve(double* v) const { factor_.solve(v); }
  [[nodiscard]] Vector inverse_diagonal(Pacer pacer) const { return factor_.inverse_diagonal(pacer); }

 private:
  const Gram& gram_;
  Indices columns_;
  std::vector<char> has_;
  std::vector<double> row_;
  UpdatedLdlt factor_;
};

}  // namespace normsol
