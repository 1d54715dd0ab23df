#include "columns/local.hpp"

#include "base/text.hpp"

namespace normsol {
namespace {

enum Field : std::uint8_t { kX0, kW, kLb, kUb };

/// A sum is at a bound, or at zero, if it misses by no more than this share of its terms.
constexpr double kRoundingShare = 16 * kEpsilon;

}  // namespace

void Variables::require_length(Index count) const {
  for (const auto& [name, view] : {std::pair("x0", x0), {"w", w}, {"lb", lb}, {"ub", ub}}) {
    if (view.kind != VectorView::Kind::array) continue;
    if (view.size != count) refuse(name, " has ", view.size, " entries, but there are ", count, " variables");
    if (view.stride != 1 && count > 1) refuse(name, " must be contiguous");
  }
}

LocalColumns::LocalColumns(const Variables& variables, Workers& workers, bool interleaved)
    : workers_(workers), variables_(variables), interleaved_(interleaved) {
  shape_.curve = variables.curve;
  const std::array views{variables.x0, variables.w, variables.lb, variables.ub};
  const std::array defaults{0.0, 1.0, -kInf, kInf};
  for (const int field : {kX0, kW, kLb, kUb}) {
    const VectorView& view = views[field];
    if (view.kind == VectorView::Kind::array) {
      arrays_[field] = view.data;
      continue;
    }
    const double value = view.given() ? view.value : defaults[field];
    repeated_[field].setConstant(kPieceSize,
                                 field >= kLb && std::abs(value) >= kAbsentLimit ? value * kInf : value);
  }
}

Eigen::Map<const Eigen::ArrayXd> LocalColumns::read(int field, const Piece& piece) const {
  return {arrays_[field] != nullptr ? arrays_[field] + piece.first : repeated_[field].data(), piece.count};
}

Term LocalColumns::term(Index j) const {
  const Piece one{j, 1};
  return {curve(one), read(kX0, one)[0], read(kW, one)[0], read(kLb, one)[0], read(kUb, one)[0]};
}

/// Where only x0 varies, its extremes stand for all.
void LocalColumns::check(const Piece& piece) const {
  const auto x0 = read(kX0, piece);
  if (arrays_[kW] == nullptr && arrays_[kLb] == nullptr && arrays_[kUb] == nullptr) {
    Term extreme = term(piece.first);
    const auto is_sound = [&](double value) {
      extreme.x0 = value;
      return extreme.fault() == nullptr;
    };
    if (std::isfinite(x0.sum()) && is_sound(x0.minCoeff()) && is_sound(x0.maxCoeff())) return;
  }
  for (Index j = piece.first; j < piece.first + piece.count; ++j) term(j).check(j);
}

void LocalColumns::join(const Vector& first, const Vector& second, Vector& pair) const {
  const Index m = shape_.rows;
  const Eigen::InnerStride<> stride(interleaved_ ? 2 : 1);
  pair.resize(2 * m);
  Vector::Map(pair.data(), m, stride) = first;
  Vector::Map(pair.data() + (interleaved_ ? 1 : m), m, stride) = second;
}

void LocalColumns::part(const Vector& pair, Vector& first, Vector& second) const {
  const Index m = shape_.rows;
  const Eigen::InnerStride<> stride(interleaved_ ? 2 : 1);
  first = Vector::Map(pair.data(), m, stride);
  second = Vector::Map(pair.data() + (interleaved_ ? 1 : m), m, stride);
}

LocalColumns::Bench& LocalColumns::pass(int pairs, const std::function<void(const Piece&, Bench&)>& work) {
  const int parts = workers_.parts(pass_cost());
  while (length(benches_) < parts) benches_.push_back(std::make_unique<Bench>());
  for (int part = 0; part < parts; ++part) {
    benches_[part]->totals = {};
    for (int k = 0; k < pairs; ++k) benches_[part]->sums[k].setZero(2 * shape_.rows);
  }
  const Index all = pieces();
  const auto steps = static_cast<Index>(1 + pass_cost() / static_cast<double>(8 * all + 1));
  workers_.run_with_checkpoints(parts, [&](int part, const Workers& own) {
    Pacer pacer(&own);
    for (Index k = all * part / parts; k < all * (part + 1) / parts; ++k) {
      work(piece(k), *benches_[part]);
      pacer.advance(steps);
    }
  });
  Bench& whole = *benches_.front();
  for (int part = 1; part < parts; ++part) {
    for (int k = 0; k < pairs; ++k) whole.sums[k] += benches_[part]->sums[k];
    for (std::size_t k = 0; k < whole.totals.size(); ++k) whole.totals[k] += benches_[part]->totals[k];
  }
  return whole;
}

BendingSums LocalColumns::bend(const Piece& piece, Bench& bench, bool whole) const {
  const auto lane = [&](int field) {
    return Lane{read(field, piece).data(), arrays_[field] != nullptr ? -1 : 0};
  };
  return kernels().bend({curve(piece), piece.count, lane(kX0), lane(kW), lane(kLb), lane(kUb), bench.z.data(),
                         find_growth(piece, bench.spare.data()), bench.d.data(),
                         whole ? bench.x.data() : nullptr, bench.variance.data(), bench.dz.data()});
}

void LocalColumns::sum(const Vector& u, const Vector& du, bool with_units, Position& at) {
  join(u, du, pair_);
  aim_at(u);
  const Bench& whole = pass(with_units ? 2 : 1, [&](const Piece& piece, Bench& bench) {
    if (!variables_.checked) check(piece);
    pull(piece, pair_.data(), bench.z.data(), bench.dz.data());
    const BendingSums sums = bend(piece, bench, true);
    bench.totals[0] += sums.objective;
    bench.totals[1] += sums.curvature;
    bench.totals[2] += sums.free;
    push(piece, Push::terms, bench.x.data(), nullptr, bench.sums[0].data());
    if (with_units) push(piece, Push::squares, bench.d.data(), bench.variance.data(), bench.sums[1].data());
    if (slopes_ != nullptr) std::copy_n(bench.d.data(), piece.count, slopes_ + piece.first);
  });
  variables_.checked = true;
  part(whole.sums[0], at.Ax, at.terms);
  at.diagonal.resize(0);
  at.row_size.resize(0);
  if (with_units) part(whole.sums[1], at.diagonal, at.row_size);
  at.objective = whole.totals[0];
  at.curvature = whole.totals[1];
  at.free = whole.totals[2];
}

double LocalColumns::count_doubtful(const Vector& u, const Doubt& doubt) {
  join(u, doubt.step, pair_);
  if (doubt.hidden.size() > 0) join(doubt.hidden, doubt.hidden, other_pair_);
  aim_at(u);
  const auto count = [&](const Piece& piece, Bench& bench) {
    if (bench.totals[0] == 0) bench.totals[0] = count_doubtful(piece, doubt, bench);
  };
  return pass(0, count).totals[0];
}

/// All is squared, which spares the roots. The least scale is looked up only if an entry needs it.
double LocalColumns::count_doubtful(const Piece& piece, const Doubt& doubt, Bench& bench) const {
  pull(piece, pair_.data(), bench.z.data(), bench.dz.data());
  bend(piece, bench, true);
  const auto x = piece.of(bench.x);
  const auto d = piece.of(bench.d);
  auto error = piece.of(bench.dz);
  auto scale = piece.of(bench.z);
  auto hidden = piece.of(bench.other);
  error = (2 / square(doubt.tol)) * d * (d * error.square() + square(doubt.blur));
  const double x0_counts = curve(piece) == Curve::exponential ? 0 : 1;
  scale = x.square().max(x0_counts * read(kX0, piece).square());
  if (doubt.reach < kInf && (error - square(doubt.reach) * d).maxCoeff() > 0) return 1;
  if (!std::isfinite(error.sum())) return 1;
  bool shows = false;
  if (doubt.hidden.size() > 0) {
    pull(piece, other_pair_.data(), hidden.data(), nullptr);
    hidden = d * hidden.square();
    shows = !(hidden.maxCoeff() <= 1);
  }
  if (!shows && (error - scale).maxCoeff() <= 0) return 0;
  pull_magnitudes(piece, doubt.leniency, bench.spare.data());
  const auto leniency = piece.of(bench.spare);
  auto doubtful = piece.of(bench.variance);
  doubtful = (error > scale && error * leniency.square() > 1).cast<double>();
  if (shows) doubtful += (hidden > 1).cast<double>();
  // A curve may reach its end only in the limit. A variable that is all but there is as good as held.
  for (Index k = 0; k < piece.count; ++k) {
    if (doubtful[k] == 0) continue;
    const auto [down, up] = term(piece.first + k).room(x[k]);
    const double left = 4 * std::min(down, up) / doubt.tol;
    if (!(left * leniency[k] <= 1 || (curve(piece) == Curve::logistic && square(left) <= scale[k]))) return 1;
  }
  return 0;
}

Support LocalColumns::find_support(const Vector& ray, double slight) {
  join(ray, ray, pair_);
  const Vector magnitudes = ray.cwiseAbs();
  const Bench& whole = pass(1, [&](const Piece& piece, Bench& bench) {
    pull(piece, pair_.data(), bench.z.data(), nullptr);
    pull_magnitudes(piece, magnitudes, bench.spare.data());
    for (Index k = 0; k < piece.count; ++k) {
      Term t = term(piece.first + k);
      t.narrow();
      if (t.w == kInf) t.lb = t.ub = t.x0;
      const double z = bench.z[k];
      const double corner = z > 0 ? t.ub : t.lb;
      const double variance = t.variance(t.x0);
      const bool open = std::abs(corner) >= kAbsentLimit;
      const bool vanishes = std::abs(z) <= kRoundingShare * bench.spare[k];
      const double reached = open || z == 0 ? clip(t.x0, t.lb, t.ub) : corner;
      bench.totals[0] += z * reached;
      bench.totals[1] += bench.spare[k] * std::abs(reached);
      if (open && !vanishes) bench.totals[2] += std::abs(z) * std::sqrt(variance);
      const bool nearly = t.ub - t.lb >= kAbsentLimit && square(z) * variance <= square(slight);
      bench.d[k] = open || nearly ? variance : 0;
      bench.x[k] = bench.d[k] * z;
    }
    push(piece, Push::terms, bench.x.data(), nullptr, bench.sums[0].data());
    if (slopes_ != nullptr) std::copy_n(bench.d.data(), piece.count, slopes_ + piece.first);
  });
  Support support{whole.totals[0], whole.totals[1], whole.totals[2], {}};
  Vector terms;
  part(whole.sums[0], support.pull, terms);
  return support;
}

void LocalColumns::write(const Vector& u, double* x, double* z) {
  join(u, u, pair_);
  aim_at(u);
  pass(0, [&](const Piece& piece, Bench& bench) {
    pull(piece, pair_.data(), bench.z.data(), bench.dz.data());
    bend(piece, bench, true);
    const auto value = piece.of(bench.x);
    std::copy_n(value.data(), piece.count, x + piece.first);
    if (z != nullptr) std::copy_n(bench.z.data(), piece.count, z + piece.first);
    if (curve(piece) == Curve::logistic) return;
    // A variable that misses a bound by the rounding of its own move is put on it.
    auto gap = piece.of(bench.spare);
    gap = (value - read(kLb, piece)).min(read(kUb, piece) - value);
    auto slack = piece.of(bench.other);
    slack = (kRoundingShare * (value - read(kX0, piece)).abs());
    if (curve(piece) == Curve::exponential) slack = slack.min(kRoundingShare * value.abs());
    if (!(gap.min(slack - gap).maxCoeff() > 0)) return;
    for (Index k = 0; k < piece.count; ++k) {
      const Term t = term(piece.first + k);
      if (gap[k] < slack[k]) x[piece.first + k] = value[k] - t.lb < t.ub - value[k] ? t.lb : t.ub;
    }
  });
}

LocalColumns::Selection LocalColumns::select(const Vector& u, const Vector& before, const Vector& reach,
                                             const std::vector<Index>& members) {
  join(u, before, pair_);
  const Bench& whole = pass(1, [&](const Piece& piece, Bench& bench) {
    pull(piece, pair_.data(), bench.z.data(), bench.dz.data());
    bench.totals[0] += bend(piece, bench, true).objective;
    pull_magnitudes(piece, reach, bench.spare.data());
    const auto x0 = read(kX0, piece);
    auto x = piece.of(bench.x);
    auto nearness = piece.of(bench.spare);
    auto jump = piece.of(bench.dz);
    jump = ((x0 + piece.of(bench.variance) * jump).max(read(kLb, piece)).min(read(kUb, piece)) - x).abs();
    nearness =
        piece.of(bench.variance) * nearness - (x0 + piece.of(bench.variance) * piece.of(bench.z) - x).abs();
    nearness = nearness.max(jump).max(piece.of(bench.d));
    auto member = std::lower_bound(members.begin(), members.end(), piece.first);
    const auto leave = [&](Index k) {
      bench.totals[0] -= term(piece.first + k).value(x[k]);
      nearness[k] = x[k] = 0;
    };
    for (; member != members.end() && *member < piece.first + piece.count; ++member)
      leave(*member - piece.first);
    for (Index k = 0; k < piece.count; ++k) {
      if (!(nearness[k] > 0)) continue;
      bench.chosen.push_back(piece.first + k);
      bench.totals[1] += static_cast<double>(jump[k] + bench.d[k] > 0);
      leave(k);
    }
    if (x.abs().maxCoeff() > 0) push(piece, Push::terms, x.data(), nullptr, bench.sums[0].data());
  });
  Selection selection;
  for (const auto& bench : benches_) {
    selection.added.insert(selection.added.end(), bench->chosen.begin(), bench->chosen.end());
    bench->chosen.clear();
  }
  selection.objective = whole.totals[0];
  selection.strays = whole.totals[1];
  part(whole.sums[0], selection.Ax, selection.terms);
  return selection;
}

}  // namespace normsol
