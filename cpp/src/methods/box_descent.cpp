#include "methods/box_descent.hpp"

namespace normsol {
namespace {

/// Within a block, a column joins only if this share of its squared length is new to the factor.
constexpr double kIndependent = 1e-9;
/// A clipped step is halved this often, before the step to the first bound is taken in its place.
constexpr int kHalvings = 4;

}  // namespace

double BoxDescent::run(const Vector& pulls, double noise) {
  const Gram& gram = system_.gram;
  const Index size = gram.size();
  for (std::vector<double>* v : {&pulls_, &start_, &free_pulls_, &direction_, &reach_}) v->resize(size);
  ranked_.reserve(size);
  overshoots_.reserve(size);
  for (Index k = 0; k < size; ++k) pulls_[k] = pulls[gram.columns()[k]];
  double fall = 0;
  for (Index pass = 0; pass <= size && (admit(noise, pass == 0) || pass == 0); ++pass) {
    for (Index k = 0; k < size; ++k) start_[k] = x_[gram.columns()[k]];
    const double gain = settle();
    if (!(gain > 0)) break;
    fall += gain;
    for (Index k = 0; k < size; ++k) {
      const double back = start_[k] - x_[gram.columns()[k]];
      if (back != 0)
        kernels().add_product(Entry::plain, size, 1, gram.products(gram.columns()[k]), size, &back,
                              pulls_.data());
    }
    pacer_.advance(size * system_.factor.size());
  }
  return fall;
}

/// Adds to the factor the coefficients that are pulled, the strongest first, and at first all that are off
/// their bounds. Returns whether any was pulled.
bool BoxDescent::admit(double noise, bool first) {
  const Gram& gram = system_.gram;
  GramFactor& factor = system_.factor;
  ranked_.clear();
  for (Index k = 0; k < gram.size(); ++k) {
    const int j = gram.columns()[k];
    if (factor.has(j)) continue;
    const double strength = urge(j, pulls_[k]);
    if (first && is_inside(j) && join(j, kIndependent)) continue;
    if (strength > square(noise)) ranked_.emplace_back(-strength, j);
  }
  std::sort(ranked_.begin(), ranked_.end());
  const Index before = factor.size();
  // The strongest always joins. If it all but depends on the others, the step trades it for one of them.
  for (const auto& [strength, j] : ranked_) join(j, factor.size() == before ? -kInf : kIndependent);
  return factor.size() > before;
}

bool BoxDescent::join(int j, double least_pivot) {
  GramFactor& factor = system_.factor;
  if (least_pivot > 0 && p_.w[j] == 0 && system_.is_full(p_)) return false;
  pacer_.advance(factor.size() * factor.size() / 2);
  if (!factor.add(j, system_.sizes[j], least_pivot)) return false;
  ++changes_;
  return true;
}

/// Goes to the least point of the free coefficients, of which those that meet a bound leave. Returns the
/// fall.
double BoxDescent::settle() {
  GramFactor& factor = system_.factor;
  const Indices& free = factor.columns();
  for (Index q = 0; q < factor.size(); ++q) free_pulls_[q] = pulls_[system_.gram.place(free[q])];
  double fall = 0;
  for (Index k = -1; k != factor.size();) {
    k = factor.size();
    std::copy_n(free_pulls_.begin(), k, direction_.begin());
    factor.solve(direction_.data());
    pacer_.advance(k * k);
    double slope = 0;
    double step = 1;
    for (Index q = 0; q < k; ++q) {
      const double d = direction_[q];
      slope += d * free_pulls_[q];
      reach_[q] = d == 0 ? kInf : ((d > 0 ? p_.ub : p_.lb)[free[q]] - x_[free[q]]) / d;
      step = std::min(step, reach_[q]);
    }
    if (!(slope > 0 && slope < kInf)) break;
    double gain = step * (1 - step / 2) * slope;
    for (int halvings = 0; halvings <= kHalvings; ++halvings) {
      const double longer = 1.0 / (1U << static_cast<unsigned>(halvings));
      if (longer <= step) break;
      if (const double more = clipped_fall(longer, slope); more > gain) {
        gain = more;
        step = longer;
      }
    }
    fall += gain;
    move(step);
  }
  return fall;
}

/// With H d = g and the overshoots c, the move t d - c gains (t - t^2 / 2) g'd - (1 - t) g'c - c'H c / 2.
double BoxDescent::clipped_fall(double step, double slope) {
  const Gram& gram = system_.gram;
  const Indices& free = system_.factor.columns();
  overshoots_.clear();
  double fall = step * (1 - step / 2) * slope;
  for (int q = 0; q < length(free); ++q) {
    if (reach_[q] >= step) continue;
    const Overshoot own{q, gram.place(free[q]), (step - reach_[q]) * direction_[q]};
    const double* products = gram.products(free[q]);
    double resistance = (1 - step) * free_pulls_[q] + products[own.place] * own.length / 2;
    for (const Overshoot& other : overshoots_) resistance += products[other.place] * other.length;
    fall -= resistance * own.length;
    overshoots_.push_back(own);
  }
  return fall;
}

/// The pulls become (1 - t) g + H c.
void BoxDescent::move(double step) {
  const Gram& gram = system_.gram;
  GramFactor& factor = system_.factor;
  const Indices& free = factor.columns();
  const Index k = factor.size();
  for (Index q = 0; q < k; ++q) free_pulls_[q] *= 1 - step;
  for (Index q = 0; q < k; ++q) {
    const int j = free[q];
    const double bound = direction_[q] > 0 ? p_.ub[j] : p_.lb[j];
    x_[j] = reach_[q] <= step ? bound : clip(x_[j] + step * direction_[q], p_.lb[j], p_.ub[j]);
    if (reach_[q] >= step) continue;
    const double overshoot = (step - reach_[q]) * direction_[q];
    const double* products = gram.products(j);
    for (Index other = 0; other < k; ++other)
      free_pulls_[other] += overshoot * products[gram.place(free[other])];
  }
  for (Index q = k - 1; q >= 0; --q) {
    if (reach_[q] > step) continue;
    std::copy(&free_pulls_[q] + 1, free_pulls_.data() + factor.size(), &free_pulls_[q]);
    factor.remove(q);
    pacer_.advance(k * (k - q));
    ++changes_;
  }
}

}  // namespace normsol
