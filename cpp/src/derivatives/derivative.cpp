#include "derivatives/derivative.hpp"

#include "linalg/given_matrix.hpp"

namespace normsol {
namespace {

struct OfVariable {
  const char* name;
  VectorView Vectors::* change;
  double Response::* effect;
  double* GradientSinks::* sink;
};
constexpr std::array<OfVariable, 4> kOfVariables{{{"lb", &Vectors::lb, &Response::lb, &GradientSinks::lb},
                                                  {"ub", &Vectors::ub, &Response::ub, &GradientSinks::ub},
                                                  {"w", &Vectors::w, &Response::w, &GradientSinks::w},
                                                  {"x0", &Vectors::x0, &Response::x0, &GradientSinks::x0}}};

struct OfLimit {
  const char* name;
  VectorView Vectors::* change;
  double* GradientSinks::* sink;
};
constexpr std::array<OfLimit, 3> kOfLimits{{{"b", &Vectors::b, &GradientSinks::b},
                                            {"row_lb", &Vectors::row_lb, &GradientSinks::row_lb},
                                            {"row_ub", &Vectors::row_ub, &GradientSinks::row_ub}}};

}  // namespace

void Derivative::set(const Problem& problem, const Start& solution) {
  const Model& p = face_.space.model;
  face_.given = problem.A;
  has_b_ = problem.b.given();
  x_.setZero(p.size());
  u_.resize(p.m);
  read_finite("x", solution.x, problem.A.cols, "columns", 0, x_);
  read_finite("u", solution.u, p.m, "rows", 0, u_);
  for (FaceVector* v : {&rhs_, &product_}) {
    v->rows.resize(p.m);
    v->columns.setZero(p.size());
  }
  change_.resize(std::max(p.m, p.size()));
  describe_variables(problem);
  describe_rows(problem);
  solver_.reset();
}

void Derivative::describe_variables(const Problem& problem) {
  Workspace& space = face_.space;
  if (needs_pull(space.model))
    space.matrix.multiply_transposed(u_.data(), product_.columns.data(), space.workers);
  make_room(variables_, problem.A.cols);
  face_.slope.setZero(x_.size());
  face_.weightless.clear();
  space.workers.sweep(problem.A.cols, [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      variables_[j] = response_of(problem, j, x_[j], product_.columns[j]);
      // A slope that has no inverse is as good as none.
      if (variables_[j].slope >= std::numeric_limits<double>::min()) face_.slope[j] = variables_[j].slope;
    }
  });
  space.pause();
  for (int j = 0; j < problem.A.cols; ++j) {
    if (face_.slope[j] == kInf) face_.weightless.push_back(j);
  }
  face_.variance = face_.slope;
  for (const int j : face_.weightless) face_.variance[j] = space.units.variance[j];
}

void Derivative::describe_rows(const Problem& problem) {
  Workspace& space = face_.space;
  const Model& p = space.model;
  rows_.assign(p.m, {});
  face_.give.setConstant(p.m, kInf);
  face_.row_size.resize(p.m);
  space.matrix.multiply(face_.variance.data(), face_.row_size.data(), space.workers, Entry::squared);
  for (Index i = 0; i < p.m; ++i) {
    if (u_[i] != 0 || p.row_lb[i] == p.row_ub[i]) {
      const double give = face_.give[i] = 1 / entry_of(problem.row_w, i, kInf);
      rows_[i] = {has_b_      ? &Vectors::b
                  : u_[i] < 0 ? &Vectors::row_ub
                              : &Vectors::row_lb,
                  u_[i] * give * give};
      face_.row_size[i] += give;
    }
    if (face_.row_size[i] == 0) face_.row_size[i] = space.units.row_size[i];
  }
  if (p.dropped_limits.empty()) return;
  const Vector& Ax = product_.rows;
  space.matrix.multiply(x_.data(), product_.rows.data(), space.workers);
  auto limits = p.dropped_limits.begin();
  for (const int i : p.row_weights.dropped) {
    rows_[i].by_weight = clip(Ax[i], limits->first, limits->second) - Ax[i];
    ++limits;
  }
}

/// Into change_, if it is given.
bool Derivative::read(const char* name, const VectorView& change, bool of_rows) {
  if (!change.given()) return false;
  read_finite(name, change, of_rows ? face_.given.rows : face_.given.cols, of_rows ? "rows" : "columns", 0,
              change_);
  return true;
}

// ---- Forwards

void Derivative::jvp(const Changes& changes, double* dx) {
  Workspace& space = face_.space;
  rhs_.rows.setZero();
  rhs_.columns.setZero();
  direct_.setZero(x_.size());
  add_changes_of_variables(changes);
  add_changes_of_rows(changes);
  if (changes.A) add_change_of_matrix(*changes.A);
  product_.rows.setZero();
  if (!direct_.isZero(0)) space.matrix.multiply(direct_.data(), product_.rows.data(), space.workers);
  rhs_.rows = (face_.give.array() < kInf).select(rhs_.rows - product_.rows, 0);
  rhs_.columns = (face_.slope.array() > 0).select(rhs_.columns, 0);
  const Index n = face_.given.cols;
  Vector::Map(dx, n) = direct_.head(n) + solver_.solve(rhs_, false).columns.head(n);
}

void Derivative::add_changes_of_variables(const Changes& changes) {
  for (const OfVariable& each : kOfVariables) {
    if (!read(each.name, changes.*each.change, false)) continue;
    for (Index j = 0; j < face_.given.cols; ++j)
      (face_.slope[j] < kInf ? direct_ : rhs_.columns)[j] += variables_[j].*each.effect * change_[j];
  }
}

void Derivative::add_changes_of_rows(const Changes& changes) {
  Workspace& space = face_.space;
  for (const OfLimit& each : kOfLimits) {
    if (!read(each.name, changes.*each.change, true)) continue;
    if (has_b_ != (each.change == &Vectors::b) && !rows_.empty())
      refuse(each.name, " cannot change, since the problem has ", has_b_ ? "b" : "row limits", " instead");
    for (Index i = 0; i < length(rows_); ++i) rhs_.rows[i] += rows_[i].limit == each.change ? change_[i] : 0;
  }
  if (!read("row_w", changes.row_w, true)) return;
  for (Index i = 0; i < length(rows_); ++i) {
    change_[i] *= rows_[i].by_weight;
    if (face_.is_active(i)) rhs_.rows[i] += std::exchange(change_[i], 0.0);
  }
  if (space.model.dropped_limits.empty()) return;
  space.matrix.multiply_transposed(change_.data(), product_.columns.data(), space.workers);
  rhs_.columns += product_.columns;
}

void Derivative::add_change_of_matrix(const MatrixView& dA) {
  const MatrixView& A = face_.given;
  if (dA.rows != A.rows || dA.cols != A.cols)
    refuse("the change in A has shape (", dA.rows, ", ", dA.cols, "), but A has (", A.rows, ", ", A.cols,
           ")");
  multiply_as_given(dA, x_.data(), product_.rows.data());
  multiply_as_given(transposed(dA), u_.data(), product_.columns.data());
  rhs_.rows -= product_.rows;
  rhs_.columns += product_.columns;
}

// ---- Backwards

void Derivative::vjp(const VectorView& dx, const GradientSinks& to) {
  direct_.setZero(x_.size());
  read_finite("dx", dx, face_.given.cols, "columns", 0, direct_);
  rhs_.rows.setZero();
  rhs_.columns = (face_.slope.array() > 0).select(direct_, 0);
  const auto wanted = {to.b, to.row_lb, to.row_ub, to.row_w, to.limits};
  const bool needs_du = moves_held(to) || std::any_of(wanted.begin(), wanted.end(),
                                                      [](double* sink) { return sink != nullptr; });
  const FaceVector& adjoint = solver_.solve(rhs_, needs_du);
  write_variables(adjoint, to);
  write_rows(adjoint, to);
}

/// Whether a gradient is wanted of something that moves a held variable.
bool Derivative::moves_held(const GradientSinks& to) const {
  return to.lb != nullptr || to.ub != nullptr || !face_.space.model.held.empty();
}

void Derivative::write_variables(const FaceVector& adjoint, const GradientSinks& to) {
  Workspace& space = face_.space;
  const Index n = face_.given.cols;
  product_.columns.setZero();
  if ((face_.slope.head(n).array() == 0).any() && moves_held(to))
    space.matrix.multiply_transposed(adjoint.rows.data(), product_.columns.data(), space.workers);
  space.workers.sweep(n, [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      const double slope = face_.slope[j];
      // For a free variable the sum would cancel, and its own condition gives the same.
      const double held = direct_[j] + product_.columns[j];
      const double free = adjoint.columns[j] / (slope > 0 && slope < kInf ? slope : 1);
      const double effect = slope == 0 ? held : free;
      for (const OfVariable& each : kOfVariables) {
        if (double* sink = to.*each.sink) sink[j] = variables_[j].*each.effect * effect + 0.0;
      }
    }
  });
  if (to.pull != nullptr) std::copy_n(adjoint.columns.data(), n, to.pull);
}

void Derivative::write_rows(const FaceVector& adjoint, const GradientSinks& to) {
  Workspace& space = face_.space;
  const Index m = length(rows_);
  for (const OfLimit& each : kOfLimits) {
    double* sink = to.*each.sink;
    for (Index i = 0; sink != nullptr && i < m; ++i)
      sink[i] = rows_[i].limit == each.change ? 0 - adjoint.rows[i] : 0;
  }
  if (to.limits != nullptr) Vector::Map(to.limits, m) = -adjoint.rows;
  if (to.row_w == nullptr) return;
  product_.rows.setZero();
  if (!space.model.dropped_limits.empty())
    space.matrix.multiply(adjoint.columns.data(), product_.rows.data(), space.workers);
  for (Index i = 0; i < m; ++i)
    to.row_w[i] = rows_[i].by_weight * (face_.is_active(i) ? -adjoint.rows[i] : product_.rows[i]) + 0.0;
}

/// Pieces are appended, since a vector would otherwise fill itself with zeros first.
std::vector<double> matrix_gradient(const MatrixView& A, const double* x, const double* u,
                                    const GradientSinks& from, Pacer pacer) {
  constexpr Index kPiece = 512;
  const bool by_rows = A.layout == Layout::row_major || A.layout == Layout::csr;
  const bool dense = A.layout == Layout::row_major || A.layout == Layout::column_major;
  const Index entries = dense ? A.rows * A.cols : A.stored;
  require_memory(static_cast<double>(entries) * sizeof(double), "the gradient of A");
  std::vector<double> gradient;
  gradient.reserve(entries);
  advise_huge_pages(gradient.data(), entries * sizeof(double));
  std::array<double, kPiece> piece{};
  Index filled = 0;
  const auto append = [&] {
    gradient.insert(gradient.end(), piece.data(), piece.data() + filled);
    pacer.advance(std::exchange(filled, 0));
  };
  const double* first = by_rows ? from.pull : u;
  const double* second = by_rows ? x : from.limits;
  for (Index outer = 0; outer < (by_rows ? A.rows : A.cols); ++outer) {
    const double a = (by_rows ? u : from.pull)[outer];
    const double b = (by_rows ? from.limits : x)[outer];
    const Index end = dense ? (by_rows ? A.cols : A.rows) : A.starts[outer + 1];
    for (Index p = dense ? 0 : A.starts[outer]; p < end;) {
      const Index count = std::min(end - p, kPiece - filled);
      for (Index k = 0; k < count; ++k) {
        const Index inner = dense ? p + k : A.indices[p + k];
        piece[filled + k] = a * first[inner] - b * second[inner];
      }
      p += count;
      filled += count;
      if (filled == kPiece) append();
    }
  }
  append();
  gradient.resize(entries);
  return gradient;
}

}  // namespace normsol
