#include "problem/model.hpp"

#include "base/text.hpp"
#include "platform/memory.hpp"

namespace normsol {
namespace {

/// Vectors of each length that a solve keeps at once.
constexpr double kWorkingVectors = 24;

/// Copies each entry through `convert`.
template <class Convert>
void copy(const char* name, const VectorView& from, Index size, const char* counted, double otherwise,
          Vector& to, Convert convert) {
  if (from.kind != VectorView::Kind::array) {
    to.head(size).setConstant(convert(from.given() ? from.value : otherwise));
    return;
  }
  if (from.size != size) refuse(name, " has ", from.size, " entries, but A has ", size, " ", counted);
  if (size > 0 && from.data == nullptr) refuse(name, " has no values");
  const double* __restrict data = from.data;
  double* __restrict values = to.data();
  for (Index i = 0, stride = from.stride; i < size; ++i) values[i] = convert(data[i * stride]);
}

constexpr auto kAsGiven = [](double value) { return value; };

/// Names the first of the copied entries that `allowed` refuses.
template <class Allowed>
void require(const char* name, const VectorView& from, Index size, const Vector& copied, Allowed allowed,
             const char* rule) {
  const bool is_array = from.kind == VectorView::Kind::array;
  for (Index i = 0; i < size; ++i) {
    if (allowed(copied[i])) continue;
    const double value = is_array ? from.data[i * from.stride] : from.value;
    refuse(name, is_array ? text("[", i, "]") : "", " is ", std::isnan(value) ? kNaN : value,
           ", but must be ", rule);
  }
}

void read_limits(const char* low_name, const VectorView& low, const char* high_name, const VectorView& high,
                 Index size, const char* counted, double absent, Vector& lows, Vector& highs) {
  const auto widen = [absent](double value) { return value * (std::abs(value) >= absent ? kInf : 1); };
  copy(low_name, low, size, counted, -kInf, lows, widen);
  copy(high_name, high, size, counted, kInf, highs, widen);
  // Any fault leaves a negative width, or a NaN.
  if (((highs - lows).head(size).array() >= 0).all()) return;
  require(low_name, low, size, lows, [](double value) { return value < kInf; }, "a number below 1e20");
  require(high_name, high, size, highs, [](double value) { return value > -kInf; }, "a number above -1e20");
  for (Index i = 0; i < size; ++i) {
    if (lows[i] > highs[i])
      refuse(low_name, "[", i, "] = ", lows[i], " exceeds ", high_name, "[", i, "] = ", highs[i]);
  }
}

void load_rows(const Vectors& v, double absent, Model& model) {
  const Index m = model.m;
  const bool limited = v.row_lb.given() || v.row_ub.given();
  if (v.b.given() && limited) refuse("give either b, or row_lb and row_ub, but not both");
  if (!v.b.given() && !limited && m > 0) refuse("A has rows, so give b, or row_lb and row_ub");
  model.b.resize(m);
  model.equations.slack_rows.clear();
  model.dropped_limits.clear();
  if (limited) {
    model.row_lb.resize(m);
    model.row_ub.resize(m);
    read_limits("row_lb", v.row_lb, "row_ub", v.row_ub, m, "rows", absent, model.row_lb, model.row_ub);
  } else {
    read_finite("b", v.b, m, "rows", 0, model.b);
    model.row_lb = model.row_ub = model.b;
    if (model.row_weights.dropped.empty()) return;
  }
  for (const int i : model.row_weights.dropped)
    model.dropped_limits.emplace_back(std::exchange(model.row_lb[i], -kInf),
                                      std::exchange(model.row_ub[i], kInf));
  model.b.setZero();
  Indices& slack_rows = model.equations.slack_rows;
  slack_rows.resize(m);
  Index count = 0;
  for (int i = 0; i < m; ++i) {
    if (model.row_lb[i] != model.row_ub[i]) {
      slack_rows[count++] = i;
    } else {
      model.b[i] = model.row_lb[i];
    }
  }
  slack_rows.resize(count);
}

void read_weights(const char* name, const VectorView& from, Index size, const char* counted, double otherwise,
                  Vector& to) {
  copy(name, from, size, counted, otherwise, to, kAsGiven);
  require(name, from, size, to, [](double value) { return value >= 0; }, "0 or more");
}

/// Restates a variable of infinite weight, or one whose x0 is not finite.
void settle_special(const Vectors& v, int j, Model& p) {
  if (std::isnan(p.x0[j]) && p.w[j] == 0) p.x0[j] = 0;
  if (!std::isfinite(p.x0[j])) {
    refuse("x0", v.x0.kind == VectorView::Kind::array ? text("[", j, "]") : "", " is ",
           std::isnan(p.x0[j]) ? kNaN : p.x0[j], ", but must be finite, or NaN where w is 0");
  }
  if (p.w[j] < kInf) return;
  if (p.nearest(j) != p.x0[j]) {
    refuse("w[", j, "] is infinite, which holds the variable at x0[", j, "] = ", p.x0[j], ", but ",
           p.x0[j] < p.lb[j] ? "lb[" : "ub[", j, "] = ", p.nearest(j));
  }
  p.lb[j] = p.ub[j] = p.x0[j];
  p.w[j] = 1;
  p.held.push_back(j);
}

void load_variables(const Vectors& v, double absent, Model& p) {
  const Index given = p.n - p.residuals;
  read_limits("lb", v.lb, "ub", v.ub, given, "columns", absent, p.lb, p.ub);
  read_weights("w", v.w, given, "columns", 1, p.w);
  copy("x0", v.x0, given, "columns", 0, p.x0, kAsGiven);
  p.weightless.clear();
  p.held.clear();
  for (int j = 0; j < given; ++j) {
    if (!(p.w[j] + std::abs(p.x0[j]) < kInf)) settle_special(v, j, p);
    if (p.w[j] == 0 && !p.is_fixed(j)) p.weightless.push_back(j);
  }
  Index j = given;
  for (const int i : p.row_weights.soft) {
    p.lb[j] = -kInf;
    p.ub[j] = kInf;
    p.w[j] = p.row_weights.w[i];
    p.x0[j++] = 0;
  }
}

void narrow_bounds(Model& p) {
  for (Index j = 0; j < p.n - p.residuals; ++j) {
    Term term = p.term(j);
    term.check(j);
    term.narrow();
    p.lb[j] = term.lb;
    p.ub[j] = term.ub;
  }
}

}  // namespace

void RowWeights::read(const VectorView& row_w, Index m) {
  soft.clear();
  dropped.clear();
  if (!row_w.given()) return;
  w.resize(m);
  read_weights("row_w", row_w, m, "rows", kInf, w);
  for (int i = 0; i < m; ++i) {
    if (w[i] < kInf) (w[i] > 0 ? soft : dropped).push_back(i);
  }
}

void read_finite(const char* name, const VectorView& from, Index size, const char* counted, double otherwise,
                 Vector& to) {
  copy(name, from, size, counted, otherwise, to, kAsGiven);
  require(name, from, size, to, [](double value) { return std::abs(value) < kInf; }, "finite");
}

Problem problem_of(const MatrixView& A, const Vector& row_lb, const Vector& row_ub, const Vector& lb,
                   const Vector& ub, const Vector& w, const Vector& x0) {
  const auto of_rows = [&](const Vector& v) { return VectorView(v.data(), A.rows); };
  const auto of_cols = [&](const Vector& v) { return VectorView(v.data(), A.cols); };
  return {{{}, of_cols(lb), of_cols(ub), of_cols(w), of_cols(x0), of_rows(row_lb), of_rows(row_ub)}, A};
}

Problem Model::with_distance(Problem squared) const {
  if (!is_curved()) return squared;
  squared.distance = distance;
  if (residuals == 0) return squared;
  squared.row_w = {row_weights.w.data(), m};
  for (VectorView* view : {&squared.lb, &squared.ub, &squared.w, &squared.x0}) view->size -= residuals;
  return squared;
}

double Model::curved_excess(const Vector& x, Index first, Index count) const {
  double total = 0;
  for (Index j = first; j < first + count; ++j) total += term(j).value(x[j]);
  return total;
}

void Model::load(const Matrix& A, const Problem& v, Source source) {
  const double absent = source == Source::caller ? kAbsentLimit : kInf;
  m = A.rows();
  n = A.cols();
  require_memory(kWorkingVectors * sizeof(double) * static_cast<double>(m + n), "the solver's workspace");
  equations.A = &A;
  row_weights.read(v.row_w, m);
  residuals = length(row_weights.soft);
  load_rows(v, absent, *this);
  for (Vector* vector : {&lb, &ub, &w, &x0}) make_room(*vector, equations.cols());
  load_variables(v, absent, *this);
  if (v.distance > Distance::logit) refuse("distance is unknown");
  distance = v.distance;
  if (is_curved()) narrow_bounds(*this);
  unavoidable = is_curved() ? 0 : w.head(n).dot((nearest() - x0.head(n)).cwiseAbs2()) / 2;
  Index j = n;
  for (const int i : equations.slack_rows) {
    lb[j] = row_lb[i];
    ub[j++] = row_ub[i];
  }
  for (Vector* vector : {&w, &x0}) vector->tail(j - n).setZero();
}

}  // namespace normsol
