#include "verify/fit_corrector.hpp"

namespace normsol {
namespace {

/// Below this share of nonzeros, products entry by entry are the quicker.
constexpr double kSparseShare = 0.15;
/// A hard row weighs this much more than the soft ones. A move of its target then gains about as many digits
/// as the Gram matrix loses.
constexpr double kHeavy = 1e4;
/// The regularisation of a hard row that depends on others, as a share of 1 / its heavy weight.
constexpr double kLeastRowPivot = 1e-8;

bool is_sparse(const Model& p, const SoftRows& soft) {
  const Matrix& A = *p.equations.A;
  return A.is_sparse() && static_cast<double>(A.entries() - soft.count()) <
                              kSparseShare * static_cast<double>(p.m * length(soft.coefficients));
}

}  // namespace

/// A hard row's weight follows from the lengths that its columns have in the soft rows.
FitSystem::FitSystem(const Subject& s, const SoftRows& soft)
    : gram(s.model.equations, s.model.w, is_sparse(s.model, soft), s.workers), factor(gram, s.model.size()) {
  measure_columns(s, soft.weight);
  if (soft.hard_rows.empty()) {
    restart(soft.weight);
    return;
  }
  Vector variances = Vector::Zero(s.model.size());
  for (const int j : soft.coefficients) variances[j] = 1 / sizes[j];
  Vector reach(s.model.m);
  s.matrix().multiply(variances.data(), reach.data(), s.workers, Entry::squared);
  Vector weights = soft.weight;
  for (const int i : soft.hard_rows) weights[i] = kHeavy / (reach[i] > 0 ? reach[i] : s.units.row_size[i]);
  measure_columns(s, weights);
  restart(weights);
}

void FitSystem::measure_columns(const Subject& s, const Vector& row_weights) {
  const Model& p = s.model;
  sizes.resize(p.size());
  s.matrix().multiply_transposed(row_weights.data(), sizes.data(), s.workers, Entry::squared);
  for (Index j = p.n; j < p.size(); ++j) sizes[j] = row_weights[p.slack_row(j)];
  sizes += p.w;
  for (Index j = 0; j < p.size(); ++j) {
    if (sizes[j] == 0 && !p.is_fixed(j)) sizes[j] = 1 / s.units.variance[j];
  }
  Pacer(&s.workers).advance(s.matrix().entries());
}

void FitSystem::restart(const Vector& row_weights) {
  factor.clear();
  gram.restart(row_weights);
  rows_in_use = (row_weights.array() > 0).count();
}

bool FitSystem::is_full(const Model& model) const {
  const Indices& free = factor.columns();
  return length(free) >= rows_in_use &&
         std::count_if(free.begin(), free.end(), [&](int j) { return model.w[j] == 0; }) >= rows_in_use;
}

void FitCorrector::set_face(const std::vector<Side>& side) {
  loose_bands_.clear();
  if (!soft_.bands.empty()) {
    Vector weights = system_.gram.row_weights();
    for (const int j : soft_.bands) {
      weights[p_.slack_row(j)] = side[j] == Side::free ? 0 : soft_.weight[p_.slack_row(j)];
      if (side[j] == Side::free) loose_bands_.push_back(j);
    }
    if (weights != system_.gram.row_weights()) system_.restart(weights);
  }
  factor_free_columns(side);
  if (!soft_.hard_rows.empty()) factor_hard_rows();
}

/// Once the factor is full, further columns could do nothing that its own cannot, and stay where they are.
void FitCorrector::factor_free_columns(const std::vector<Side>& side) {
  GramFactor& factor = system_.factor;
  Pacer pacer(&s_.workers);
  for (Index k = factor.size() - 1; k >= 0; --k) {
    if (side[factor.columns()[k]] == Side::free) continue;
    factor.remove(k);
    pacer.advance(factor.size() * (factor.size() - k));
  }
  Index room = system_.rows_in_use;
  for (const int j : factor.columns()) room -= static_cast<Index>(p_.w[j] == 0);
  Indices joining;
  Indices unknown;
  for (const int j : soft_.coefficients) {
    if (side[j] != Side::free || factor.has(j) || (p_.w[j] == 0 && room-- <= 0)) continue;
    joining.push_back(j);
    if (system_.gram.place(j) < 0) unknown.push_back(j);
  }
  system_.gram.add(unknown);
  for (const int j : joining) {
    if (!factor.add(j, system_.sizes[j])) throw Breakdown{};
    pacer.advance(factor.size() * factor.size() / 2);
  }
}

void FitCorrector::factor_hard_rows() {
  const Indices& free = system_.factor.columns();
  const Index count = length(soft_.hard_rows);
  hard_.resize(count, length(free));
  for (Index k = 0; k < length(free); ++k) system_.gram.read(free[k], soft_.hard_rows, &hard_(0, k));
  responses_ = hard_.transpose();
  hard_factor_.clear();
  hard_factor_.reserve(count);
  Pacer pacer(&s_.workers);
  for (Index q = 0; q < count; ++q) {
    double* response = responses_.data() + q * length(free);
    system_.factor.solve(response);
    turn_.setZero(count);
    kernels().add_product(Entry::plain, q + 1, length(free), hard_.data(), count, response, turn_.data());
    const double pivot = turn_[q] - hard_factor_.eliminate(turn_.data());
    const double least = kLeastRowPivot / system_.gram.row_weights()[soft_.hard_rows[q]];
    hard_factor_.append(turn_.data(), std::max(pivot, least));
    pacer.advance(length(free) * (length(free) + q));
  }
}

/// A soft row with the entry a has dx = (g + a du) / w in its residual column. So du = s (r - a g / w - A dx)
/// in the coefficients alone, where s is the row's weight.
void FitCorrector::solve(const Numbers& r, const Numbers& g, Numbers& du, Numbers& dx) {
  const Gram& gram = system_.gram;
  const Indices& free = system_.factor.columns();
  const Index k = length(free);
  const Vector& weights = gram.row_weights();
  pushes_.resize(p_.m);
  for (Index i = 0; i < p_.m; ++i) {
    const int j = soft_.column[i];
    pushes_[i] = weights[i] * r[i].high - (j < 0 ? 0 : g[j].high / soft_.entry[i]);
  }
  for (const int j : loose_bands_) pushes_[p_.slack_row(j)] = g[j].high;
  gram.multiply_transposed(pushes_, pulls_);
  free_step_.resize(k);
  for (Index q = 0; q < k; ++q) free_step_[q] = g[free[q]].high + pulls_[gram.place(free[q])];
  system_.factor.solve(free_step_.data());

  if (const Index count = length(soft_.hard_rows); count > 0) {
    for (Index q = 0; q < count; ++q) turn_[q] = r[soft_.hard_rows[q]].high - hard_.row(q).dot(free_step_);
    hard_factor_.solve(turn_.data());
    kernels().add_product(Entry::plain, k, count, responses_.data(), k, turn_.data(), free_step_.data());
    for (Index q = 0; q < count; ++q) pushes_[soft_.hard_rows[q]] += turn_[q];
  }

  step_.setZero(p_.size());
  image_.resize(p_.m);
  for (Index q = 0; q < k; ++q) step_[free[q]] = free_step_[q];
  p_.equations.multiply(step_, image_, s_.workers);
  pushes_ -= weights.cwiseProduct(image_);
  for (Index i = 0; i < p_.m; ++i) {
    if (const int j = soft_.column[i]; j >= 0) step_[j] = (g[j].high + soft_.entry[i] * pushes_[i]) / p_.w[j];
  }
  for (const int j : loose_bands_) {
    const int i = p_.slack_row(j);
    step_[j] = image_[i] + soft_.entry[i] * step_[soft_.column[i]] - r[i].high;
  }
  du.assign(pushes_.begin(), pushes_.end());
  dx.assign(step_.begin(), step_.end());
}

}  // namespace normsol
