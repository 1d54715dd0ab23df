#include "reductions/presolve.hpp"

#include <numeric>

namespace normsol {
namespace {

/// With fewer rows, a step costs too little for a smaller problem to matter.
constexpr Index kFewestRows = 100;
/// Equations longer than this on average are sums and margins, of which the limits settle none.
constexpr Index kLongRow = 50;
/// The share of the problem that must go, to repay its copy; and the share of rows that earns another sweep.
constexpr double kLeastGain = 0.05;
constexpr double kLeastProgress = 0.015;
/// With zero weights the copy costs more, since its units must be inferred and its answer refined twice.
constexpr double kLeastGainWeightless = 0.2;
constexpr double kLeastProgressWeightless = 0.1;
/// The rounding error of a row's sum, as a share of its terms.
constexpr double kRounding = 8 * kEpsilon;
/// A factor in doubles confirms no point that amplifies errors by more than 1e6, so limits this good serve.
constexpr double kMostDoubt = 1e-14;
/// What a row does to a variable in it.
constexpr unsigned kBarsFall = 1;
constexpr unsigned kBarsRise = 2;
constexpr unsigned kSettles = 4;

}  // namespace

bool Presolve::suits(const Model& model) {
  const Matrix& A = *model.equations.A;
  return A.is_sparse() && model.m >= kFewestRows &&
         (model.size() > model.n || A.entries() < kLongRow * model.m);
}

Presolve::Presolve(Workspace& whole)
    : whole_(whole),
      p_(whole.model),
      A_(whole.matrix.sparse()),
      lb_(p_.lb.head(p_.n)),
      ub_(p_.ub.head(p_.n)),
      doubt_(Vector::Zero(p_.n)),
      rows_(p_.m, Row::live),
      marks_(p_.m),
      activities_(p_.m),
      kept_columns_(p_.n) {
  std::iota(kept_columns_.begin(), kept_columns_.end(), 0);
  sweep_columns();
  const double progress = p_.weightless.empty() ? kLeastProgress : kLeastProgressWeightless;
  for (Index settled = p_.m;
       !conflict_ && static_cast<double>(settled) > progress * static_cast<double>(p_.m);) {
    const bool first = settled == p_.m;
    settled = judge_rows();
    // A sweep seldom removes as much again as the rows that call for it.
    if (first && static_cast<double>(settled) <= progress * static_cast<double>(p_.m) &&
        2 * gain() < least_gain())
      return;
    if (settled > 0) sweep_columns();
  }
  // If the limits conflict, the whole problem proves that more simply.
  pays_ = !conflict_ && gain() > least_gain();
  for (int i = 0; pays_ && i < p_.m; ++i) {
    if (rows_[i] == Row::live) kept_rows_.push_back(i);
  }
}

/// Applies the rows that were last judged, drops the variables that end up fixed, and sums the rows anew.
void Presolve::sweep_columns() {
  mark_rows();
  next_activities_ = activities_;
  for (Activity& row : next_activities_) row.least = row.most = row.count = 0;
  Pacer pacer(&whole_.workers);
  const auto settles = [&](int j) {
    pacer.advance(1 + 2 * A_.count(j));
    apply_rows(j);
    const double lb = lb_[j];
    const double ub = ub_[j];
    const bool fixed = lb == ub;
    for (int p = A_.starts[j], end = fixed && lb == 0 ? p : A_.starts[j + 1]; p < end; ++p) {
      const double a = A_.values[p];
      Activity& row = next_activities_[A_.rows[p]];
      if (fixed) {
        row.fixed += DoubleDouble::product(a, lb);
        row.doubt += std::abs(a) * doubt_[j];
        row.fixed_terms += std::abs(a * lb);
      } else if (a != 0) {
        row.least += std::min(a * lb, a * ub);
        row.most += std::max(a * lb, a * ub);
        ++row.count;
      }
    }
    return fixed;
  };
  kept_columns_.erase(std::remove_if(kept_columns_.begin(), kept_columns_.end(), settles),
                      kept_columns_.end());
  std::swap(activities_, next_activities_);
  for (Row& row : rows_) row = row == Row::live ? row : Row::removed;
}

void Presolve::mark_rows() {
  for (int i = 0; i < p_.m; ++i) {
    const unsigned lower = std::isinf(p_.row_lb[i]) ? 0U : 1U;
    const unsigned upper = std::isinf(p_.row_ub[i]) ? 0U : 1U;
    const bool live = rows_[i] == Row::live;
    const unsigned other = rows_[i] == Row::removed ? 0U : kSettles;
    marks_[i] = {static_cast<std::uint8_t>(live ? lower * kBarsFall + upper * kBarsRise : other),
                 static_cast<std::uint8_t>(live ? upper * kBarsFall + lower * kBarsRise : other)};
  }
}

void Presolve::apply_rows(int j) {
  unsigned marks = 0;
  for (int p = A_.starts[j], end = A_.starts[j + 1]; p < end; ++p)
    marks |= A_.values[p] == 0 ? 0U : marks_[A_.rows[p]][static_cast<int>(A_.values[p] < 0)];
  for (int p = A_.starts[j]; (marks & kSettles) != 0 && p < A_.starts[j + 1]; ++p) {
    if (marks_[A_.rows[p]][0] == kSettles && A_.values[p] != 0) apply_row(A_.rows[p], j, A_.values[p]);
  }
  if ((marks & (kBarsFall | kBarsRise)) == (kBarsFall | kBarsRise)) return;
  const double nearest = clip(p_.x0[j], lb_[j], ub_[j]);
  if (((marks & kBarsFall) == 0 || nearest == ub_[j]) && ((marks & kBarsRise) == 0 || nearest == lb_[j]))
    lb_[j] = ub_[j] = nearest;
}

void Presolve::apply_row(int i, int j, double a) {
  if (rows_[i] != Row::single) {
    const bool lower = (rows_[i] == Row::at_most) == (a > 0);
    return tighten({j, i, a, lower ? ub_[j] : lb_[j], lower}, 0);
  }
  for (const bool lower : {true, false}) {
    const double limit = lower == (a > 0) ? p_.row_lb[i] : p_.row_ub[i];
    if (std::isinf(limit)) continue;
    const double bound = shifted(limit, i) / a;
    const DoubleDouble miss = DoubleDouble(limit) - activities_[i].fixed - DoubleDouble::product(a, bound);
    tighten({j, i, a, bound, lower}, (std::abs(miss.high) + activities_[i].doubt) / std::abs(a));
  }
}

/// Exact data allows no error. With rounded data a limit may lose a few bits, or be taken for 0.
void Presolve::note_doubt(double value, double doubt) {
  if (doubt == 0) return;
  equivalent_ &= whole_.verifier.subject().rounding.everywhere() &&
                 (value == 0 || doubt <= kMostDoubt * std::abs(value));
}

void Presolve::tighten(const Tightening& change, double doubt) {
  const int j = change.column;
  if (doubt > 0 && std::abs(change.bound - (change.lower ? lb_ : ub_)[j]) <= doubt)
    note_doubt(change.bound, doubt);
  if (change.lower ? change.bound <= lb_[j] : change.bound >= ub_[j]) return;
  const double bound = clip(change.bound, lb_[j], ub_[j]);
  conflict_ |= !(std::abs(bound - change.bound) <= kRounding * std::abs(bound));
  note_doubt(bound, doubt);
  if (bound != 0) doubt_[j] = std::max(doubt_[j], doubt);
  history_.push_back(change);
  history_.back().bound = (change.lower ? lb_ : ub_)[j] = bound;
}

/// A limit less what the fixed variables give, and exactly 0 if that is only rounding error.
double Presolve::shifted(double limit, int i) const {
  if (activities_[i].fixed_terms == 0 || std::isinf(limit)) return limit;
  const double rest = (DoubleDouble(limit) - activities_[i].fixed).high;
  return std::abs(rest) <= kRounding * activities_[i].fixed_terms ? 0 : rest;
}

void Presolve::check_shift(int i) {
  const Activity& row = activities_[i];
  if (row.fixed_terms == 0) return;
  for (const double limit : {p_.row_lb[i], p_.row_ub[i]}) {
    if (std::isinf(limit)) continue;
    const double rest = shifted(limit, i);
    note_doubt(rest, std::abs((DoubleDouble(limit) - row.fixed - rest).high) + row.doubt);
  }
}

/// Returns how many rows are settled.
Index Presolve::judge_rows() {
  whole_.workers.checkpoint();
  Index settled = 0;
  for (int i = 0; i < p_.m; ++i) {
    if (rows_[i] != Row::live) continue;
    const Activity& row = activities_[i];
    const double low = shifted(p_.row_lb[i], i);
    const double high = shifted(p_.row_ub[i], i);
    if (row.least >= low && row.most <= high) {
      rows_[i] = Row::removed;
    } else if (row.count == 1) {
      rows_[i] = Row::single;
    } else if (row.least == high || row.most == low) {
      rows_[i] = row.least == high ? Row::at_least : Row::at_most;
    } else {
      continue;
    }
    ++settled;
    if (rows_[i] != Row::single) check_shift(i);
  }
  return settled;
}

/// The share of the problem that is gone.
double Presolve::gain() const {
  Index size = length(kept_columns_);
  // A row costs about as much as this many entries.
  constexpr Index kRowCost = 8;
  for (int i = 0; i < p_.m; ++i) size += rows_[i] == Row::live ? kRowCost + activities_[i].count : 0;
  const Index whole = p_.n + kRowCost * p_.m + p_.equations.A->entries();
  return 1 - static_cast<double>(size) / static_cast<double>(whole);
}

double Presolve::least_gain() const { return p_.weightless.empty() ? kLeastGain : kLeastGainWeightless; }

std::optional<Derived> Presolve::derive() {
  if (!pays_) return std::nullopt;
  Indices place(p_.m, -1);
  const Index m = length(kept_rows_);
  reduced_ = {Vector(m),          Vector(m),           lb_(kept_columns_),
              ub_(kept_columns_), p_.w(kept_columns_), p_.x0(kept_columns_)};
  for (int k = 0; k < m; ++k) {
    const int i = kept_rows_[k];
    place[i] = k;
    check_shift(i);
    reduced_.row_lb[k] = shifted(p_.row_lb[i], i);
    reduced_.row_ub[k] = shifted(p_.row_ub[i], i);
  }
  matrix_ = OwnedMatrix::sparse(m, length(kept_columns_), [&](auto visit) {
    for (Index k = 0; k < length(kept_columns_); ++k) {
      for (int p = A_.starts[kept_columns_[k]]; p < A_.starts[kept_columns_[k] + 1]; ++p) {
        if (place[A_.rows[p]] >= 0) visit(place[A_.rows[p]], k, A_.values[p]);
      }
    }
  });
  Vector move = lb_ - p_.x0.head(p_.n);
  move(kept_columns_).setZero();
  return Derived{problem_of(matrix_.view(), reduced_.row_lb, reduced_.row_ub, reduced_.lb, reduced_.ub,
                            reduced_.w, reduced_.x0),
                 {},
                 Derived::Effort::thorough,
                 whole_.verifier.subject().rounding.anywhere(),
                 p_.w.head(p_.n).dot(move.cwiseAbs2()) / 2};
}

std::optional<Outcome> Presolve::carry_back(Outcome outcome, Verifier& part) {
  if (const std::optional<Conflict>& conflict = part.conflict(); conflict && outcome == Outcome::infeasible)
    return judge_certificate(whole_, restore_certificate(conflict->certificate), equivalent_);
  Vector x;
  Vector u;
  restore(part.best().x, part.best().u, x, u);
  return judge_point(whole_, x, u, outcome, equivalent_);
}

void Presolve::restore(const Vector& reduced_x, const Vector& reduced_u, Vector& x, Vector& u) const {
  x = lb_;
  x(kept_columns_) = reduced_x;
  u.setZero(p_.m);
  u(kept_rows_) = reduced_u;
  pass_multipliers(&x, u);
}

Vector Presolve::restore_certificate(const std::vector<double>& reduced) const {
  Vector u = Vector::Zero(p_.m);
  u(kept_rows_) = Vector::Map(reduced.data(), length(reduced));
  pass_multipliers(nullptr, u);
  return u;
}

/// Latest first, since a row's multiplier disturbs only the variables that were fixed before it was settled.
/// A certificate has no x, and no objective.
void Presolve::pass_multipliers(const Vector* x, Vector& u) const {
  for (auto change = history_.rbegin(); change != history_.rend(); ++change) {
    const int j = change->column;
    if (x != nullptr && (*x)[j] != change->bound) continue;
    double excess = x == nullptr ? 0 : p_.w[j] * ((*x)[j] - p_.x0[j]);
    for (int p = A_.starts[j]; p < A_.starts[j + 1]; ++p) excess -= A_.values[p] * u[A_.rows[p]];
    if (change->lower == (excess > 0)) u[change->row] += excess / change->a;
  }
}

}  // namespace normsol
