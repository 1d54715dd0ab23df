#include "derivatives/face_solver.hpp"

namespace normsol {
namespace {

/// Refinement ends at the first share of the terms, or at the second if it stalls on the rounding of long
/// sums.
constexpr double kFaceSolved = 1e-14;
constexpr double kFaceSettled = 1e-12;
/// A factor whose steps gain less is given up for a more precise one.
constexpr double kWorthwhileGain = 10;
/// A direction that the conditions resist by no more than this share is a dependence. A factor in doubles
/// finds one to about the rounding unit times the condition of the other rows.
constexpr double kUnresisted = 1e-10;
/// A factor has the pivots of a dependence to a few digits, and each round removes as many.
constexpr int kMostRemovals = 12;
/// A probe of scattered entries has about 1 along a dependence, and less than this one time in a million.
constexpr double kProbeGone = 1e-6;

}  // namespace

void FaceSolver::reset() {
  way_ = 0;
  is_set_ = false;
  weight_ = (face_.slope.array() > 0).select(face_.slope.cwiseInverse(), 0);
}

const FaceVector& FaceSolver::solve(const FaceVector& rhs, bool needs_du) {
  for (; way_ < kFaceWays; ++way_) {
    try {
      is_set_ = is_set_ || set_factor();
      if (is_set_ && solve_with_factor(rhs, needs_du)) return solution_;
      is_set_ = false;
    } catch (const Breakdown&) {
      is_set_ = false;
    }
  }
  way_ = 0;
  throw std::range_error("the derivative is lost in rounding: the active rows are too nearly dependent");
}

/// A factor's shift says what is shortest, and least in conflict, along a dependence of rows. So that jvp and
/// vjp agree on that, whatever ran before, a borrowed factor serves only rows that have none.
bool FaceSolver::set_factor() {
  const auto way = static_cast<FaceWay>(way_);
  if (!factors_[way_]) factors_[way_] = face_factor(way);
  return factor().set(face_) && (way != FaceWay::borrowed || !has_dependent_rows());
}

/// Beside the heavy stand-ins for zero weights, the usual shift of dependent rows is no more than rounding
/// error.
bool FaceSolver::blurs_dependence() {
  return static_cast<FaceWay>(way_) == FaceWay::by_rows && !face_.weightless.empty() && has_dependent_rows();
}

/// Or nearly so, by a probe.
bool FaceSolver::has_dependent_rows() {
  const auto length_of_probe = [&] { return std::sqrt(probe_.rows.cwiseAbs2().dot(face_.row_size)); };
  probe_.columns.setZero(face_.slope.size());
  probe_.rows = Vector::NullaryExpr(face_.give.size(), [&](Index i) {
    return face_.give[i] == 0 ? std::sin(square(static_cast<double>(i + 1))) / std::sqrt(face_.row_size[i])
                              : 0;
  });
  for (double length = length_of_probe(); length > kProbeGone;) {
    factor().pass_through_shift(face_, probe_, residual_);
    const double before = std::exchange(length, length_of_probe());
    if (!(length < before / kWorthwhileGain)) return true;
  }
  return false;
}

bool FaceSolver::solve_with_factor(const FaceVector& rhs, bool needs_du) {
  if (needs_du && blurs_dependence()) return false;
  // Norms square the entries, and a gradient may be of any size.
  const double largest = std::max(rhs.rows.lpNorm<Eigen::Infinity>(), rhs.columns.lpNorm<Eigen::Infinity>());
  const double scale = std::max(largest, std::numeric_limits<double>::min());
  rhs_.rows = rhs.rows / scale;
  rhs_.columns = rhs.columns / scale;
  const double given = row_norm(rhs_.rows) + column_norm(rhs_.columns);
  for (int round = 0; !refine(given); ++round) {
    if (round == 0 && blurs_dependence()) return false;
    // Each step then runs along a dependence, as far as the shift needs to make up what cannot be met.
    if (round == kMostRemovals || !keep_unresisted(Part::both, 0) || !is_dependence()) return false;
    rhs_.rows -= factor().shift.rows.cwiseProduct(step_.rows);
    rhs_.columns -= factor().shift.columns.cwiseProduct(step_.columns);
  }
  if (needs_du && !factor().iterated() && !shorten(Part::rows)) return false;
  if (!face_.weightless.empty() && !shorten(Part::columns)) return false;
  solution_.rows *= scale;
  solution_.columns *= scale;
  return true;
}

bool FaceSolver::refine(double given) {
  if (given == 0) {
    solution_ = rhs_;
    return true;
  }
  factor().solve_first(face_, rhs_, solution_);
  for (double before = kInf;;) {
    const double error = find_residual(given);
    if (error <= kFaceSolved) return true;
    if (!(error < kInf)) throw Breakdown{};
    if (!(error < before / kWorthwhileGain)) return error <= kFaceSettled;
    before = error;
    face_.space.workers.checkpoint();
    factor().solve(face_, residual_, step_);
    solution_.rows += step_.rows;
    solution_.columns += step_.columns;
  }
}

/// Returns its share of the terms. What may have run off along a dependence does not count among the terms of
/// the conditions that drive it.
double FaceSolver::find_residual(double given) {
  const auto du = solution_.rows.array();
  const auto dx = solution_.columns.array();
  apply(solution_);
  residual_.rows = rhs_.rows.array() - residual_.rows.array() - (du == 0).select(0, face_.give.array() * du);
  residual_.columns.array() += rhs_.columns.array() - weight_.array() * dx;
  const double weighted = std::sqrt((weight_.array() * dx.square()).sum());
  double unweighted = 0;
  for (const int j : face_.weightless) unweighted += square(dx[j]) / face_.variance[j];
  const double pushes = std::sqrt((du.square() * face_.row_size.array()).sum());
  const double of_rows = row_norm(residual_.rows) / (given + weighted + std::sqrt(unweighted));
  return of_rows + column_norm(residual_.columns) / (given + weighted + pushes);
}

/// Takes out what the solution has along dependences, where the shift has magnified rounding errors.
bool FaceSolver::shorten(Part part) {
  for (int round = 0; round < kMostRemovals; ++round) {
    const double negligible = kFaceSettled * loose_length(solution_);
    step_ = solution_;
    if (!keep_unresisted(part, negligible)) return true;
    if (round == 0 && !is_dependence()) return false;
    solution_.rows -= step_.rows;
    solution_.columns -= step_.columns;
  }
  return true;
}

/// Reduces step_ to the part that this factor cannot tell from a dependence. Returns false if that is
/// negligible.
bool FaceSolver::keep_unresisted(Part part, double negligible) {
  const auto length_of_part = [&] {
    if (part != Part::both) (part == Part::rows ? step_.columns : step_.rows).setZero();
    return loose_length(step_);
  };
  double length = length_of_part();
  for (int settled = 0; settled < 2 && length > negligible;) {
    factor().pass_through_shift(face_, step_, residual_);
    face_.space.workers.checkpoint();
    const double before = std::exchange(length, length_of_part());
    settled += static_cast<int>(length > before / 2);
  }
  return length > negligible;
}

bool FaceSolver::is_dependence() {
  apply(step_);
  const auto du = step_.rows.array();
  const double given_way = std::sqrt((du == 0).select(0, face_.give.array() * du.square()).sum());
  return row_norm(residual_.rows) + column_norm(residual_.columns) + given_way <=
         kUnresisted * loose_length(step_);
}

/// Sets residual_ to A dx and A'du on the face.
void FaceSolver::apply(const FaceVector& v) {
  Workspace& space = face_.space;
  residual_.rows.setZero(v.rows.size());
  residual_.columns.resize(v.columns.size());
  if (!v.columns.isZero(0)) space.matrix.multiply(v.columns.data(), residual_.rows.data(), space.workers);
  space.matrix.multiply_transposed(v.rows.data(), residual_.columns.data(), space.workers);
  residual_.rows = (face_.give.array() < kInf).select(residual_.rows, 0);
  residual_.columns = (face_.slope.array() > 0).select(residual_.columns, 0);
}

double FaceSolver::row_norm(const Vector& r) const {
  return std::sqrt((r.array().square() / face_.row_size.array()).sum());
}

double FaceSolver::column_norm(const Vector& g) const { return std::sqrt(g.cwiseAbs2().dot(face_.variance)); }

/// Of the parts that can run along a dependence.
double FaceSolver::loose_length(const FaceVector& v) const {
  double total = v.rows.cwiseAbs2().dot(face_.row_size);
  for (const int j : face_.weightless) total += square(v.columns[j]) / face_.variance[j];
  return std::sqrt(total);
}

}  // namespace normsol
