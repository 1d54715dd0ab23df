#include "verify/error_bound.hpp"

#include "verify/face_weights.hpp"
#include "verify/probe.hpp"

namespace normsol {
namespace {

/// A variable this near a bound, as a share of its scale, may be on either side of it.
constexpr double kTie = 1e-11;

}  // namespace

ErrorBound::Finding ErrorBound::judge(const Candidate& c) {
  Survey survey;
  survey_variables(c, survey);
  if (!survey_rows(c, survey)) return Finding::unclear;
  if (!gain_)
    gain_ = survey.any_active ? amplification(kLeastScale * s_.tol * survey.least_scale / survey.noise) : 0;
  const double unavoidable = *gain_ * survey.noise + survey.shift + survey.ties;
  if (!(unavoidable < kInf)) return Finding::unclear;
  for (Index i = 0; survey.any_active && dependent_ && i < c.terms.size(); ++i) {
    if (c.terms[i] > DataRounding::kLarge && !s_.rounding.in_row(i)) return Finding::unclear;
  }
  const double bound = unavoidable + (survey.any_active ? correction(c, survey, *gain_) : 0);
  double scale = survey.least_scale;
  if ((bound < kInf ? bound : 4 * unavoidable) > s_.tol * scale)
    scale = std::max(scale, kLeastScale * std::min(least_row_scale(c, unavoidable), survey.most_scale));
  // Where x is far larger than its move, it is the move that must be right.
  double allowed = s_.tol * std::min(scale, c.distance);
  // No limit that was left out may be within the error; unless the rounding of the data is as large.
  if (bound > survey.clearance)
    allowed =
        std::min(allowed, std::max(survey.clearance, s_.rounding.blurs_ties() ? kSafety * unavoidable : 0));
  if (!(bound <= allowed)) return 4 * unavoidable <= allowed ? Finding::too_rough : Finding::unclear;
  tie_ = survey.any_tie || survey.clearance < bound ? std::optional(bound) : std::nullopt;
  return Finding::within_tol;
}

void ErrorBound::survey_variables(const Candidate& c, Survey& survey) {
  const Model& p = s_.model;
  make_room(d_, p.size());
  // Squared and in units.
  for (Index j = 0; j < p.n; ++j) {
    const double x = c.x[j];
    const double variance = s_.units.variance[j];
    const double t = p.x0[j] + variance * c.z[j];
    const double size = p.w[j] * std::max(square(x), square(p.x0[j]));
    const double room = p.w[j] * square(std::min(x - p.lb[j], p.ub[j] - x));
    const double pressure = p.w[j] * square(t - x);
    bool free = room > 0;
    if (std::max(room, pressure) < square(kTie) * size && variance > 0) {
      survey.any_tie = true;
      free = tie_is_free(j);
      (free ? survey.shift : survey.ties) += free ? pressure : room;
    }
    survey.shift += p.w[j] * square(clip(t, p.lb[j], p.ub[j]) - x);
    set_weight(j, free ? variance : 0);
    survey.least_scale = std::min(survey.least_scale, free ? size : kInf);
    survey.most_scale = std::max(survey.most_scale, free ? size : 0);
    survey.clearance = std::min(survey.clearance, free ? room : kInf);
  }
  for (double* sum :
       {&survey.least_scale, &survey.most_scale, &survey.clearance, &survey.shift, &survey.ties})
    *sum = std::sqrt(*sum);
}

/// Held is the safer reading. Free serves with rounded data, and may save a factorisation.
bool ErrorBound::tie_is_free(Index j) {
  const Vector* weights = s_.system.weights();
  return weights != nullptr && (*weights)[j] == s_.units.variance[j] && s_.rounding.blurs_ties();
}

void ErrorBound::set_weight(Index j, double weight) {
  if (gain_ && d_[j] != weight) gain_.reset();
  d_[j] = weight;
}

/// Returns false if a row in which nothing can move is missed, or may be.
bool ErrorBound::survey_rows(const Candidate& c, Survey& survey) {
  const Model& p = s_.model;
  const double rounding = sum_rounding(s_.matrix().mean_row_length());
  r_.resize(p.m);
  double pull = 0;
  auto idle = s_.units.idle_rows.begin();
  for (Index i = 0, slack = p.n; i < p.m; ++i) {
    const double unit = std::sqrt(s_.units.row_size[i]);
    const double room = std::min(c.Ax[i] - p.row_lb[i], p.row_ub[i] - c.Ax[i]) - 4 * rounding * c.terms[i];
    const bool active = c.u[i] != 0 || room <= 0;
    if (p.row_lb[i] != p.row_ub[i]) set_weight(slack++, active ? 0 : kRowOff * s_.units.row_size[i]);
    const bool low = c.u[i] != 0 ? c.u[i] > 0 : c.Ax[i] - p.row_lb[i] < p.row_ub[i] - c.Ax[i];
    r_[i] = active ? (low ? p.row_lb[i] : p.row_ub[i]) - c.Ax[i] : 0;
    if (idle != s_.units.idle_rows.end() && *idle == i) {
      ++idle;
      const double miss = std::abs(std::exchange(r_[i], 0.0));
      if (active && miss + c.terms[i] > 0 &&
          !(s_.rounding.in_row(i) ? miss <= s_.rounding.row_share() * c.terms[i]
                                  : miss == 0 && c.terms[i] < DataRounding::kLarge))
        return false;
    } else if (active) {
      survey.any_active = true;
      survey.residual += square(r_[i] / unit);
      survey.noise = std::max(survey.noise, rounding * c.terms[i] / unit);
      pull = std::max(pull, std::abs(c.u[i]) * unit);
    } else {
      survey.clearance = std::min(survey.clearance, room / unit);
    }
  }
  survey.residual = std::sqrt(survey.residual);
  survey.shift += kEpsilon * pull;
  return true;
}

/// The largest move of a variable for a residual of about one unit in each row. If the length of the whole
/// move is below `enough`, that serves.
double ErrorBound::amplification(double enough) {
  const Model& p = s_.model;
  System& system = s_.system;
  if (!system.iterated() || system.weights() == nullptr) set_face(s_, d_, true);
  if (system.iterated()) {
    dependent_ = true;
    probe_.setOnes(p.m);
    return dependence_is_plain() ? system.iterated_gain() : kInf;
  }
  const auto size = s_.units.row_size.array();
  dependent_ =
      probe_rows(s_.units.row_size, system.shift(), [&](Vector& v) { system.divide(v); }, response_, probe_);
  if (dependent_) {
    response_ += probe_;
    probe_ = probe_.array().abs() * size.sqrt();
    if (!dependence_is_plain()) return kInf;
  } else {
    double energy = 0;
    for (Index i = 0; i < p.m; ++i) energy += response_[i] * scattered(i) * std::sqrt(size[i]);
    if (const double whole = kSafety * std::sqrt(energy); whole < enough) return whole;
  }
  make_room(z_, p.n);
  s_.matrix().multiply_transposed(response_.data(), z_.data(), s_.workers);
  const double most = std::sqrt((z_.array().square() * d_.head(p.n).array()).maxCoeff());
  return dependent_ && !(most < kMostHidden) ? kInf : kSafety * most;
}

/// In exact data, rows that agree to sixteen digits are not dependent. Doubles can tell only if the rows that
/// probe_ marks have level entries, and form no chain.
bool ErrorBound::dependence_is_plain() {
  if (s_.rounding.blurs_ties()) return true;
  const double top = probe_.maxCoeff();
  for (Index i = 0; i < probe_.size(); ++i) probe_[i] = s_.rounding.in_row(i) ? 0 : probe_[i];
  if ((probe_.array() < kChainBegins * top && probe_.array() > kChainEnds * top).any()) return false;
  if (s_.rounding.is_level()) return true;
  bool level = true;
  s_.matrix().for_each([&](Index i, Index j, double a) {
    level = level && (DataRounding::is_level(a) || d_[j] == 0 || probe_[i] <= kChainEnds * top);
  });
  return level;
}

/// The length of the step that would restore the active rows. It is infinite if the part of the residual that
/// no step can remove is more than the rounding of its rows.
double ErrorBound::correction(const Candidate& c, const Survey& survey, double gain) {
  System& system = s_.system;
  const double rounding = 4 * sum_rounding(s_.matrix().mean_row_length());
  if (!system.iterated()) set_face(s_, d_, false);
  if (system.iterated()) {
    // With no factor to probe, any weak direction must have shown in the residual.
    const bool at_rounding = (r_.array().abs() <= std::max(rounding, kUnresolved) * c.terms.array()).all();
    return at_rounding ? gain * (survey.residual + survey.ties) : kInf;
  }
  response_ = r_;
  system.divide(response_);
  const double conflict = response_.cwiseAbs2().dot(system.shift());
  if (dependent_ && conflict > rounding * response_.cwiseAbs().dot(c.terms)) return kInf;
  const auto left = (system.shift().array() * response_.array()).abs();
  if (dependent_ && (left > kLeastScale * s_.tol * c.terms.array()).any()) return kInf;
  // The step's length, squared, is `energy` less `conflict`; but a large conflict leaves few digits of it.
  const double energy = std::abs(response_.dot(r_));
  const double least = std::sqrt(std::max(energy - (1 + kLeastScale) * conflict, 0.0));
  return std::min(2 * std::sqrt(energy), std::max(2 * least, gain * survey.residual)) + gain * survey.ties;
}

/// The size of the free variables in the active row where they are smallest. A row with no data, whose terms
/// are all within the error of zero, has no scale of its own.
double ErrorBound::least_row_scale(const Candidate& c, double error) {
  const Model& p = s_.model;
  const auto free = d_.head(p.n).array() > 0;
  const auto x0 = p.x0.head(p.n).array().abs();
  Vector& sizes = probe_;
  Vector& data = response_;
  for (Vector* v : {&sizes, &data}) v->resize(p.m);
  z_ = free.select(x0.max(c.x.array().abs()), 0);
  s_.matrix().multiply(z_.data(), sizes.data(), s_.workers, Entry::absolute);
  for (Index j = p.n; j < p.size(); ++j) sizes[p.slack_row(j)] *= static_cast<double>(d_[j] == 0);
  data = (c.Ax + r_).cwiseAbs();
  sizes.array() /= s_.units.row_size.array().sqrt();
  if ((data.array() == 0 && sizes.array() > 0 && sizes.array() <= error).any()) {
    z_ = free.select(x0, c.x.array().abs());
    Vector given(p.m);
    s_.matrix().multiply(z_.data(), given.data(), s_.workers, Entry::absolute);
    data += given;
  }
  const auto counts = sizes.array() > 0 && (data.array() > 0 || sizes.array() > error);
  return p.m == 0 ? kInf : counts.select(sizes, kInf).minCoeff();
}

}  // namespace normsol
